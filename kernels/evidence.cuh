// The twin of src/filter/evidence.rs.
#pragma once

#include "doppler.cuh"
#include "filters.cuh"

namespace dogm {

DOGM_DEVICE float baseline_time(float speed) {
    return clamp(BASELINE_LENGTH / max(speed, TINY), BASELINE_TIMES_0, BASELINE_TIMES_1);
}

struct Observation {
    uint64_t word;

    static DOGM_DEVICE uint32_t level(float mass) {
        return uint32_t(round(min(mass * MASS_LEVELS, MASS_LEVELS - 1.0f)));
    }
    static DOGM_DEVICE Observation resting(float mass) { return {uint64_t(level(mass)) << 56}; }

    static DOGM_DEVICE Observation moving(float mass, Vector v, bool has_velocity, Symmetric covariance) {
        Vector direction;
        float smaller, larger;
        covariance.plus_diagonal(MIN_REGISTRATION_VARIANCE).principal_axes(direction, smaller, larger);
        const auto sigma = [](float variance) {
            return uint32_t(round(clamp(sqrtf(sqrtf(variance)) * SIGMA_STEPS, 1.0f, 2.0f * MASS_LEVELS - 1.0f)));
        };
        const uint32_t tangent = uint32_t(round(direction.y / (1.0f + direction.x) * DIRECTION_STEPS)) & 0xff;
        const uint32_t shape = has_velocity ? tangent << 16 | sigma(smaller) << 8 | sigma(larger) : 0;
        return {uint64_t((0x80 | level(mass)) << 24 | shape) << 32 | pack_velocity(v.x, v.y)};
    }

    DOGM_DEVICE bool is_moving() const { return word >> 63 != 0; }
    DOGM_DEVICE bool is_settled() const { return word == resting(1.0f).word; }
    DOGM_DEVICE bool has_velocity() const { return (word >> 32 & 0xff) != 0; }
    DOGM_DEVICE float mass() const { return float(uint32_t(word >> 56) & 0x7f) * (1.0f / MASS_LEVELS); }
    DOGM_DEVICE float for_moving() const { return is_moving() ? mass() : 0.0f; }
    DOGM_DEVICE float for_resting() const { return is_moving() ? 0.0f : mass(); }

    DOGM_DEVICE Cue cue() const {
        const uint32_t shape = uint32_t(word >> 32);
        const Vector v = unpack_velocity(uint32_t(word));
        const float tangent = float(int32_t(shape << 8) >> 24) * (1.0f / DIRECTION_STEPS);
        const float scale = 1.0f / fmaf(tangent, tangent, 1.0f);
        const float x = (1.0f - tangent * tangent) * scale, y = 2.0f * tangent * scale;
        const auto unpack = [](uint32_t bits) {
            const float root = float(bits & 0xff) * (1.0f / SIGMA_STEPS);
            return root * root;
        };
        const float sigma = unpack(shape >> 8), cross_sigma = unpack(shape);
        return {x,
                y,
                v.x * x + v.y * y,
                v.y * x - v.x * y,
                sigma / cross_sigma,
                sigma,
                0.5f / (sigma * sigma),
                clutter_ratio(sigma) * clutter_ratio(cross_sigma),
                LAG_SHARE * baseline_time(length(v)),
                0.0f};
    }
};

// What was measured of a cell's motion: the twin of `cue_of`.
struct Measured {
    Observation observation;
    uint32_t word;

    static DOGM_DEVICE Measured at(const StepArgs& args, uint32_t cell) {
        return at(args, cell, args.p.model == DS_PHD_PLUS ? args.measured_occupied[cell] : 0.0f);
    }

    static DOGM_DEVICE Measured at(const StepArgs& args, uint32_t cell, float occupied) {
        const bool is_observed = args.p.model == DS_PHD_PLUS && occupied > 0.0f;
        return {{is_observed ? args.observations[cell] : 0}, args.has_cues != 0 ? args.cue_words[cell] : 0};
    }

    DOGM_DEVICE bool has_cue() const { return observation.has_velocity() || word != 0; }
    DOGM_DEVICE float association() const {
        return observation.has_velocity() ? REGISTRATION_ASSOCIATION : association_of(word);
    }

    DOGM_DEVICE Cue cue(const StepArgs& args) const {
        return observation.has_velocity() ? observation.cue() : word != 0 ? args.cues[word & 0xffff] : Cue{};
    }
};

DOGM_DEVICE void measured_masses(const StepParams& p, Observation observation, float significance, CellInput& input) {
    if (p.evidence == 0) return;
    input.moving = max(observation.for_moving(), observation.has_velocity() ? 0.0f : significance);
    input.resting = observation.for_resting();
}

DOGM_DEVICE Moments with_births(const Moments& persistent, const Cue& cue, float born) {
    const float dx = cue.speed * cue.x - cue.cross_speed * cue.y - persistent.vx;
    const float dy = cue.speed * cue.y + cue.cross_speed * cue.x - persistent.vy;
    const float cross_sigma = cue.cross_weight > 0.0f ? cue.sigma / cue.cross_weight : UNMEASURED_SIGMA;
    const Symmetric own = Symmetric::outer(cue.x * cue.sigma, cue.y * cue.sigma)
                              .plus(Symmetric::outer(-cue.y * cross_sigma, cue.x * cross_sigma));
    const Symmetric between = Symmetric::outer(dx, dy).scaled(born * (1.0f - born));
    return {fmaf(dx, born, persistent.vx), fmaf(dy, born, persistent.vy),
            persistent.covariance.scaled(1.0f - born).plus(own.scaled(born)).plus(between), persistent.evidence};
}

struct Renewal {
    float gain, loss;
    bool coasts;
    Vector mean;

    static DOGM_DEVICE Renewal hidden(const StepParams& p, const CellOutput& cell, const Moments& moments) {
        const bool is_confirmed = moments.evidence >= COASTING_EVIDENCE && cell.persistent >= COASTING_MASS;
        return {0.0f, 0.0f, p.coast_contraction > 0.0f && is_confirmed, {moments.vx, moments.vy}};
    }

    static DOGM_DEVICE Renewal measured(const StepParams& p, Observation observation, const Cue& cue, const Fit& fit,
                                        float predicted) {
        if (p.evidence == 0) return {};
        const float support = cue.support * (1.0f + CONFIRMING_GAIN * ramp(fit.matched * predicted, CONFIRMING_MASSES_0,
                                                                           CONFIRMING_MASSES_1));
        const float gain = max(observation.for_moving(), fit.moving * ramp(support, SUPPORTS_0, SUPPORTS_1));
        const float refuted = max(observation.for_resting(), 0.5f * fit.moving);
        const float doubt = max(max(DOUBT * p.evidence_gain, refuted), SURPRISE * ramp(predicted, EXPECTED_MASS, 0.0f));
        return {gain, doubt * (1.0f - gain), false, {}};
    }

    DOGM_DEVICE float renewed(float old) const { return fmaf(1.0f - old, gain, old * (1.0f - loss)); }
    DOGM_DEVICE bool changes_anything() const { return coasts || gain + loss > 0.0f; }

    DOGM_DEVICE Moments moments(const CellOutput& cell, const Moments& old, const Cue& cue, const Fit& fit) const {
        const float believed = cell.persistent * max(old.evidence, min(fit.matched * cue.peak, 1.0f));
        Moments mixed =
            with_births(old, cue, cue.peak > 0.0f ? 1.0f - believed / max(cell.persistent + cell.born, TINY) : 0.0f);
        mixed.evidence = renewed(old.evidence);
        return mixed;
    }

    DOGM_DEVICE void apply(const StepParams& p, Packed& particle) const {
        const Vector v = unpack_velocity(particle.velocity);
        const float contraction = coasts ? p.coast_contraction : 0.0f;
        if (coasts) particle.traits &= 0xffff0000u;
        particle.velocity = pack_velocity(fmaf(mean.x - v.x, contraction, v.x), fmaf(mean.y - v.y, contraction, v.y));
        particle.traits = with_evidence(particle.traits, renewed(evidence(particle.traits)));
    }
};

}  // namespace dogm
