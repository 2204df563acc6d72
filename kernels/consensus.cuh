// The twin of src/filter/votes.rs and src/filter/consensus.rs.
#pragma once

#include "evidence.cuh"
#include "filters.cuh"

namespace dogm {

struct Group {
    Moments moments;
    float confirmed;
};

struct Votes {
    uint64_t terms[SUM_TERMS];

    static DOGM_DEVICE uint64_t steps(float term) { return uint64_t(int64_t(term * VOTE_STEPS)); }
    static DOGM_DEVICE bool counts(uint64_t weight) { return weight >= steps(QUORUM); }

    static DOGM_DEVICE Votes of(const Moments& moments, float weight, float say) {
        const Symmetric information =
            moments.covariance.plus_diagonal(MIN_VOTE_VARIANCE).inverse().squared().scaled(weight * say);
        const Vector v = information.times(moments.vx, moments.vy);
        return {{steps(weight), steps(weight * moments.evidence), steps(information.xx), steps(information.yy),
                 steps(information.xy), steps(v.x), steps(v.y)}};
    }

    DOGM_DEVICE float term(uint32_t index) const { return float(int64_t(terms[index])); }
    DOGM_DEVICE float confirmed() const { return term(1) * (1.0f / VOTE_STEPS); }

    DOGM_DEVICE Group estimate() const {
        const float inverse = 1.0f / max(term(0), TINY);
        const Symmetric squared =
            Symmetric{term(2), term(3), term(4)}.scaled(inverse).plus_diagonal(MIN_INFORMATION).inverse();
        const Vector v = squared.times(term(5) * inverse, term(6) * inverse);
        return {{clamp(v.x, -SPEED_LIMIT, SPEED_LIMIT), clamp(v.y, -SPEED_LIMIT, SPEED_LIMIT), squared.root(),
                 min(term(1) * inverse, 1.0f)},
                confirmed()};
    }
};

DOGM_DEVICE bool agree(const Group& first, const Group& second) {
    const Moments &a = first.moments, &b = second.moments;
    return a.covariance.plus(b.covariance).inverse().quadratic(a.vx - b.vx, a.vy - b.vy) < AGREEMENT;
}

// A hidden cell is NEITHER here; its measured mass tells it apart.
enum Role : uint32_t { NEITHER, STANDS, LEADS };

DOGM_DEVICE uint32_t leader_tile(uint32_t leader) { return leader & ((1u << TILE_BITS) - 1); }

DOGM_DEVICE bool takes_part(const StepParams& p, float measured_occupied, float persistent, float evidence) {
    return measured_occupied > 0.0f ||
           (p.coast_contraction > 0.0f && evidence >= COASTING_EVIDENCE && persistent >= COASTING_MASS);
}

// The `trust` of an advice that coasts. Its cell has no births, which would use it.
constexpr float COASTS = -1.0f;

struct Advice {
    Vector nudge;
    float boost, doubt;
    Vector neighbour;
    float trust;

    DOGM_DEVICE float renewed(float evidence) const { return fmaf(1.0f - evidence, boost, evidence * (1.0f - doubt)); }

    DOGM_DEVICE void apply(const StepParams& p, Packed& particle) const {
        const Vector v = unpack_velocity(particle.velocity);
        const float contraction = trust == COASTS ? p.coast_contraction : p.consensus_contraction * trust;
        if (trust == COASTS) particle.traits &= 0xffff0000u;
        particle.velocity = pack_velocity(fmaf(neighbour.x - v.x, contraction, v.x) + nudge.x,
                                          fmaf(neighbour.y - v.y, contraction, v.y) + nudge.y);
        particle.traits = with_evidence(particle.traits, renewed(evidence(particle.traits)));
    }
};

struct Verdict {
    Vector velocity;
    float dynamic;
    Advice advice;

    DOGM_DEVICE void carry_along(const StepParams& p, const Group& group, uint32_t cells) {
        const float moving = moving_score(p, group.moments);
        const float share = ramp(group.confirmed / float(cells), CARRYING_0, CARRYING_1) *
                            ramp(moving, CARRYING_SCORES_0, CARRYING_SCORES_1);
        velocity = {fmaf(group.moments.vx - velocity.x, share, velocity.x),
                    fmaf(group.moments.vy - velocity.y, share, velocity.y)};
        dynamic = max(dynamic, min(share * moving, TOUCHING));
    }
};

struct Voter {
    Moments moments;
    float support, share, presence, observed, surprise;
    Role role;

    static DOGM_DEVICE Voter of(const CellOutput& cell, const Moments& moments, float measured_occupied,
                                float predicted, float observed) {
        const float support = cell.persistent / max(cell.occupied, TINY) *
                              ramp(measured_occupied, SUPPORTING_MASSES_0, SUPPORTING_MASSES_1);
        const bool is_explained = support >= LEADING_SUPPORT && max(moments.evidence, observed) >= LEADING_EVIDENCE;
        const Role role = solid(measured_occupied) > SURFACE ? (is_explained ? LEADS : STANDS) : NEITHER;
        const float surprise = SURPRISE * ramp(predicted, EXPECTED_MASS, 0.0f);
        return {moments, support, particle_share(cell), dogm::presence(cell.occupied), observed, surprise, role};
    }

    DOGM_DEVICE bool votes() const { return support > VOTING_SUPPORT; }

    DOGM_DEVICE Advice own_advice(const StepParams& p) const {
        return {{}, p.evidence_gain * observed, max(DOUBT * p.evidence_gain, surprise) * (1.0f - observed), {}, 0.0f};
    }

    DOGM_DEVICE Moments updated(const StepParams& p) const {
        return {moments.vx, moments.vy, moments.covariance, own_advice(p).renewed(moments.evidence)};
    }

    DOGM_DEVICE Votes vote(const StepParams& p) const {
        const Moments own = updated(p);
        return Votes::of(own, support * support,
                         p.evidence != 0 ? fmaf(own.evidence, 1.0f - UNCONFIRMED_SAY, UNCONFIRMED_SAY) : 1.0f);
    }

    DOGM_DEVICE uint32_t as_leader(const StepParams& p, uint32_t tile) const {
        const bool leads = role == LEADS && observed >= LEADING_EVIDENCE;
        return leads ? (uint32_t(round(updated(p).evidence * LEADER_STEPS)) + 1) << TILE_BITS | tile : 0;
    }

    DOGM_DEVICE Advice coast(bool is_near_group) const {
        return {{}, 0.0f, 0.0f, {moments.vx, moments.vy}, is_near_group ? 0.0f : COASTS};
    }

    DOGM_DEVICE Verdict verdict(const StepParams& p, bool has_group, const Moments& group) const {
        const Moments own = updated(p);
        const Advice advice = own_advice(p);
        const float alone = moving_score(p, own) * share;
        const float vx = own.vx * in_motion(share), vy = own.vy * in_motion(share);
        if (!has_group) return {{vx, vy}, alone * presence, advice};
        const float dx = group.vx - own.vx, dy = group.vy - own.vy;
        const float distance =
            own.covariance.plus(group.covariance).plus_diagonal(RIGID_VARIANCE).inverse().quadratic(dx, dy);
        const float member =
            exp_neg(distance * (1.0f / LOOSENESS) * min(support * 2.0f, 1.0f)) * ramp(share, 0.0f, MEMBER_SHARE);
        const float moving = moving_score(p, {group.vx, group.vy, group.covariance, own.evidence});
        const float trust = moving * ramp(group.covariance.xx + group.covariance.yy, SETTLED_0, SETTLED_1);
        const float pull = member * p.consensus_gain * trust;
        return {
            {fmaf(group.vx - vx, member, vx), fmaf(group.vy - vy, member, vy)},
            max(min(fmaf(moving - alone, member, alone), 1.0f), NEAR * member * moving_score(p, group)) * presence,
            {{dx * pull, dy * pull}, advice.boost, advice.doubt, {group.vx, group.vy}, trust},
        };
    }
};

}  // namespace dogm
