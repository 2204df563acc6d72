// Each filter's equations for one cell: the twins of the files of the same names in src/filter, which cite the papers.
#pragma once

#include "moments.cuh"

namespace dogm {

// `StepParams::model`.
enum Model : uint32_t { DS_PHD, DS_PHD_PLUS, PHD_MIB, HSBOF, MULTI_MODEL, BINARY_BAYES };

DOGM_DEVICE float flush(float mass) { return mass > MIN_MASS ? mass : 0.0f; }

struct Masses {
    float occupied, free;

    static DOGM_DEVICE Masses predicted(float occupied, float discounted_free) {
        return {min(occupied, 1.0f), min(flush(discounted_free), 1.0f - min(occupied, 1.0f))};
    }

    DOGM_DEVICE float unknown() const { return max(1.0f - occupied - free, 0.0f); }
    DOGM_DEVICE float probability() const { return 0.5f * (1.0f + (occupied - free)); }

    DOGM_DEVICE Masses combine(Masses newer) const {
        const float for_occupied = occupied * (newer.occupied + newer.unknown()) + unknown() * newer.occupied;
        const float for_free = free * (newer.free + newer.unknown()) + unknown() * newer.free;
        const float agreement = for_occupied + for_free + unknown() * newer.unknown();
        const float scale = 1.0f / max(agreement, MIN_AGREEMENT);
        const float result = min(agreement > MIN_AGREEMENT ? for_occupied * scale : newer.occupied, 1.0f);
        return {result, min(agreement > MIN_AGREEMENT ? for_free * scale : newer.free, 1.0f - result)};
    }
};

struct CellInput {
    float carried, free;
    Masses measured;
    float kept, shed, fit, fit_at_rest, moving, resting, evidence;
};

struct CellOutput {
    float occupied, free, carried, persistent, born;
};

DOGM_DEVICE float height(const CellOutput& cell, float last, float measured) {
    const bool stands = cell.carried > max(cell.free, STANDING_MASS) && cell.carried > cell.persistent + cell.born;
    return max(measured, stands ? last : 0.0f);
}

DOGM_DEVICE float newborn_mass(float updated, float predicted, float birth_probability) {
    const float birth = birth_probability * (1.0f - predicted);
    return predicted > 0.0f ? updated * (birth / max(predicted + birth, TINY)) : updated;
}

DOGM_DEVICE CellOutput ds_phd(const StepParams& p, const CellInput& cell) {
    const Masses predicted = Masses::predicted(cell.kept, cell.free * p.free_retention);
    const Masses masses = predicted.combine(cell.measured);
    const float born =
        newborn_mass(masses.occupied, predicted.occupied, cell.measured.occupied > 0.0f ? p.birth_probability : 0.0f);
    return {masses.occupied, masses.free, 0.0f, masses.occupied - born, born};
}

DOGM_DEVICE CellOutput ds_phd_plus(const StepParams& p, const CellInput& cell) {
    const bool remembers = p.remembers != 0;
    const bool lasts = remembers && cell.carried > LASTING_MASS && (__float_as_uint(cell.carried) & UNSETTLED) == 0;
    const bool is_renewed = cell.measured.occupied > 0.0f && remembers;
    const float retention = lasts || is_renewed ? 1.0f : p.static_retention;
    const float standing =
        flush(max(cell.carried, 0.0f) * retention + cell.shed * cell.measured.occupied) * p.static_mass;
    const float hidden =
        fmaf(min(cell.evidence * (1.0f / EVEN_EVIDENCE), 1.0f), 1.0f - p.hidden_retention, p.hidden_retention);
    const float kept =
        cell.measured.occupied > 0.0f ? cell.kept : max(cell.kept * hidden - DUST * (1.0f - hidden), 0.0f);
    const Masses predicted = Masses::predicted(min(kept + standing, MAX_PREDICTED), cell.free * p.free_retention);
    const Masses masses = predicted.combine(cell.measured);

    const float birth_probability =
        cell.measured.occupied > 0.0f ? max(p.birth_probability, MIN_BIRTH_PROBABILITY) : 0.0f;
    const float unexplained = birth_probability * (1.0f - predicted.occupied);
    const float to_static = (1.0f - UNDECIDED_BIRTHS) * (1.0f - cell.moving) * p.static_mass;
    const float displaced = min(cell.kept * (1.0f / DISPLACING_MASS), 1.0f) * cell.evidence;
    const float at_rest = standing * (1.0f - DISPLACEMENT * displaced) + unexplained * to_static;
    const float fresh =
        unexplained * (1.0f - to_static) + max(birth_probability * STANDING_BIRTHS, cell.moving) * standing;
    const float fit_at_rest = cell.moving > SURE_MOTION ? min(cell.fit_at_rest, 1.0f) : cell.fit_at_rest;
    const float carried = at_rest * fit_at_rest * (1.0f - cell.moving);
    const float persistent = kept * cell.fit * (1.0f - cell.resting), born = fresh * (1.0f - cell.resting);
    const float scale = masses.occupied / max(persistent + carried + born, TINY);
    const uint32_t bits = __float_as_uint(carried * scale);
    const uint32_t marked = lasts || cell.resting > SURE_REST ? bits & ~UNSETTLED : bits | UNSETTLED;
    const float kept_static = __uint_as_float(remembers && carried * scale > LASTING_MASS ? marked : bits);
    return {masses.occupied, masses.free, kept_static, persistent * scale, born * scale};
}

DOGM_DEVICE float particle_share(const CellOutput& cell) {
    const float moving = cell.persistent + cell.born;
    return moving / max(moving + cell.carried, TINY);
}

DOGM_DEVICE float in_motion(float share) { return ramp(share, MOVING_SHARES_0, MOVING_SHARES_1); }

DOGM_DEVICE float moving_score(const StepParams& p, const Moments& moments) {
    if (p.evidence == 0) return moments.mahalanobis_score(p.mahalanobis_threshold);
    constexpr float ODDS = EVEN_EVIDENCE / (1.0f - EVEN_EVIDENCE);
    const float speed_squared = moments.vx * moments.vx + moments.vy * moments.vy;
    const float fourth = speed_squared * speed_squared;
    const float confirmed = moments.evidence / fmaf(moments.evidence, 1.0f - ODDS, ODDS);
    return min(confirmed, 1.0f) * (fourth / (fourth + p.min_speed_fourth)) * moments.mahalanobis_score(EVEN_DISTANCE);
}

struct Likelihoods {
    float if_occupied, if_free;
};

DOGM_DEVICE Likelihoods forward_model(const StepParams& p, Masses measured) {
    const float detection = measured.occupied - measured.free;
    return {fmaf(detection, p.true_positive - 0.5f, 0.5f), fmaf(detection, p.false_positive - 0.5f, 0.5f)};
}

DOGM_DEVICE CellOutput binary_bayes(const StepParams& p, const CellInput& cell) {
    const float inverse = cell.measured.probability();
    const Likelihoods measured =
        p.forward_model != 0 ? forward_model(p, cell.measured) : Likelihoods{inverse, 1.0f - inverse};
    const float for_occupied = measured.if_occupied * (cell.carried < 0.0f ? 0.5f : cell.carried);
    const float for_free = measured.if_free * (cell.carried < 0.0f ? 0.5f : cell.free);
    const float smaller =
        max(min(for_occupied, for_free) / (for_occupied + for_free), max(p.probability_margin, MIN_MARGIN));
    const float occupied = for_occupied < for_free ? smaller : 1.0f - smaller;
    return {occupied, for_occupied < for_free ? 1.0f - smaller : smaller, occupied, 0.0f, 0.0f};
}

DOGM_DEVICE CellOutput phd_mib(const StepParams& p, const CellInput& cell) {
    const float predicted = min(cell.kept, MAX_EXISTENCE);
    const float held = min(flush(cell.carried * p.persistence), MAX_EXISTENCE - predicted);
    const float birth =
        cell.carried < 0.0f ? p.prior * (1.0f - predicted) : fmaf(p.birth_probability, 1.0f - predicted - held, held);
    const Likelihoods measured = forward_model(p, cell.measured);
    const float persistent = measured.if_occupied * cell.fit * predicted, born = measured.if_occupied * birth;
    const float empty = measured.if_free * max(1.0f - predicted - birth, 0.0f);
    const float scale = 1.0f / max(persistent + born + empty, TINY);
    const float occupied = min((persistent + born) * scale, 1.0f);
    const bool drawn = p.births_everywhere != 0 || cell.measured.occupied > cell.measured.free;
    return {occupied, 1.0f - occupied, drawn ? 0.0f : min(born * scale, 1.0f), persistent * scale,
            drawn ? born * scale : 0.0f};
}

DOGM_DEVICE CellOutput hsbof(const StepParams& p, const CellInput& cell) {
    float was_standing = cell.carried < 0.0f ? 0.5f : cell.carried, was_empty = cell.carried < 0.0f ? 0.5f : cell.free;
    if (p.displace != 0) {
        const float room = clamp((1.0f - cell.kept - cell.shed) / max(was_standing + was_empty, TINY), 0.0f, 1.0f);
        was_standing *= room;
        was_empty *= room;
    }
    const float stay = 1.0f - p.epsilon, quarter = 0.25f * p.birth_probability;
    const float predicted_standing = was_standing * stay + was_empty * p.epsilon + cell.shed + quarter;
    const float predicted_empty = was_standing * p.epsilon + was_empty * stay + 2.0f * quarter;
    const float if_occupied = clamp(cell.measured.probability(), LIKELIHOOD_MARGIN, 1.0f - LIKELIHOOD_MARGIN);
    const bool drawn = p.births_everywhere != 0 || cell.measured.occupied > 0.0f;
    const float standing = if_occupied * (cell.fit_at_rest * predicted_standing + (drawn ? 0.0f : quarter));
    const float persistent = if_occupied * cell.fit * cell.kept, born = if_occupied * (drawn ? quarter : 0.0f);
    const float scale = 1.0f / max(standing + persistent + born + (1.0f - if_occupied) * predicted_empty, TINY);
    const float occupied = min((standing + persistent + born) * scale, 1.0f);
    return {occupied, 1.0f - occupied, min(standing * scale, 1.0f), persistent * scale, born * scale};
}

DOGM_DEVICE CellOutput multi_model(const StepParams& p, const CellInput& cell) {
    const Masses masses = Masses::predicted(cell.kept, cell.free * p.free_retention).combine(cell.measured);
    const float prior = p.births_everywhere != 0 || cell.measured.occupied > 0.0f ? p.birth_probability : 0.0f;
    const float fit = p.blind_births != 0 ? 1.0f : cell.fit;
    const float share = prior / max(fmaf(1.0f - prior, fit, prior), TINY);
    const float born = cell.kept > 0.0f ? masses.occupied * min(share, 1.0f) : masses.occupied;
    return {masses.occupied, masses.free, 0.0f, masses.occupied - born, born};
}

// What follows picks the step's filter. All threads take the same branch.

DOGM_DEVICE float keep(const StepParams& p, Vector v, float evidence) {
    if (p.model != DS_PHD_PLUS && p.model != HSBOF) return 1.0f;
    const float slowness = exp_neg((v.x * v.x + v.y * v.y) * p.slow_half_precision);
    if (p.model == HSBOF) return 1.0f - slowness;
    const float confirmed = min(evidence * (1.0f / CONFIRMED), 1.0f);
    return (1.0f - p.slow_transfer * slowness) *
           fmaf(confirmed, 1.0f - p.unconfirmed_retention, p.unconfirmed_retention);
}

DOGM_DEVICE CellOutput update_cell(const StepParams& p, const CellInput& cell) {
    switch (p.model) {
        case DS_PHD_PLUS:
            return ds_phd_plus(p, cell);
        case PHD_MIB:
            return phd_mib(p, cell);
        case HSBOF:
            return hsbof(p, cell);
        case MULTI_MODEL:
            return multi_model(p, cell);
        case BINARY_BAYES:
            return binary_bayes(p, cell);
        default:
            return ds_phd(p, cell);
    }
}

DOGM_DEVICE float dynamic(const StepParams& p, const CellOutput& cell, const Moments& moments, bool is_measured) {
    const float mass = cell.persistent + cell.born;
    if (p.model == DS_PHD_PLUS)
        return moving_score(p, moments) * particle_share(cell) *
               (is_measured ? presence(cell.occupied) : ramp(mass, HIDDEN_MASSES_0, HIDDEN_MASSES_1));
    return p.model == HSBOF ? min(mass, 1.0f) : moments.mahalanobis_score(p.mahalanobis_threshold) * presence(mass);
}

}  // namespace dogm
