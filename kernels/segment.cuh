// The twin of src/sensor/motion/segment.rs.
#pragma once

#include "register.cuh"

namespace dogm {

DOGM_DEVICE uint32_t vacancy(const Past& past, Vector at) {
    const RayParams& p = past.rays;
    if (!(at.x >= 1.0f && at.y >= 1.0f && at.x < float(p.columns) - 1.0f && at.y < float(p.rows) - 1.0f))
        return FIELD_UNKNOWN;
    const uint32_t column = uint32_t(at.x), row = uint32_t(at.y), cell = row * p.columns + column;
    for (uint32_t n = 0; n < 9; ++n) {
        if (past.returns.extremes[2 * (cell + (n / 3 - 1) * p.columns + n % 3 - 1) + 1] != 0) return FIELD_UNKNOWN;
    }
    if (past.sweep.has_image != 0) return FIELD_FREE;
    if (past.reach == nullptr) return background(own_masses(past.own_occupied[cell], past.own_free[cell]).free, true);
    bool has_echo;
    const float free = free_along_beams(sight(p, row, column), past.reach, has_echo);
    return background(free, has_echo);
}

DOGM_DEVICE bool has_left(const Past& past, const Reference& reference, const Surface& surface, Vector shift,
                          float speed) {
    const float drop = fmaf(PROBE_DROP_1 * speed, reference.age, PROBE_DROP_0);
    const auto is_gone = [&](Point point) {
        return visibility(past, present(past, reference.slack), {point.x, point.y, point.z - drop}, shift) ==
                   SEEN_THROUGH &&
               visibility(past, reference, point, shift) != SEEN_THROUGH;
    };
    return is_gone(surface.lowest) || is_gone(surface.highest);
}

// Whether a sample has left the place where a velocity puts it in a reference: 0 if not, 1 if so, and 2 if surely.
DOGM_DEVICE uint32_t departure(const Past& past, const Sample& sample, Vector v, uint32_t n) {
    const Reference& reference = past.sweep.past[n];
    const Field field = field_of(past, reference);
    const Vector shift = displacement(past, reference, v), then = plus(sample.surface.position, shift);
    const float speed = length(v);
    const bool is_recent = n < 2 || reference.age < DEPARTURE_TIME;
    if (!(is_recent && can_match(field.byte_at(then), speed) && field.score_at(then) > ON_RETURN)) return 0;
    const uint32_t now = vacancy(past, then);
    const bool passes =
        past.sweep.has_image != 0 ? has_left(past, reference, sample.surface, shift, speed) : now <= FIELD_SILENT;
    return passes ? 1 + uint32_t(now == FIELD_FREE) : 0;
}

DOGM_DEVICE Vector in_lane(const Past& past, Vector position, Vector v) {
    const auto [x, y] = from_sensor(past.rays, position);
    const float scale = 1.0f / max(length(v), TINY);
    return {(x * v.x + y * v.y) * scale, (y * v.x - x * v.y) * scale};
}

struct Motion {
    float probability;
    Vector velocity;
    Symmetric covariance;
    float lane[2];
};

struct Support {
    static constexpr uint32_t TERMS = 6;

    int32_t sums[TERMS];
    float extents[TERMS];
    uint32_t run;

    static DOGM_DEVICE Support none() {
        const float least = -infinity();
        return {{}, {least, least, least, least, least, least}, 0};
    }

    // `surest` is the greatest `departure` from any reference.
    static DOGM_DEVICE Support of(const Past& past, const Sample& sample, Vector v, uint32_t surest) {
        const Vector position = sample.surface.position;
        const float speed = length(v), off = deviation(past, position, v);
        const bool is_tracked = off < fmaf(speed, TRACKED_WITHIN_1, TRACKED_WITHIN_0);
        const bool can_leave = !sample.change.is_porous && (is_tracked || off == infinity());
        const bool left = can_leave && surest != 0, surely_left = can_leave && surest == 2;
        const auto steps = [](float term) { return round(term * TERM_STEPS); };
        const auto score = [&](Vector velocity) { return steps(matched(past, baseline(past, v), position, velocity)); };
        const float surely = max(sample.change.surely_arrived, float(surely_left)),
                    at_all = max(sample.change.arrived, float(left));
        const auto [along, across] = in_lane(past, position, v);
        return {
            {score(v), score({}), steps(surely), steps(at_all), steps(float(is_tracked)),
             steps(float(sample.change.is_porous))},
            {along, -along, across, -across, at_all > 0.0f ? across : -infinity(),
             at_all > 0.0f ? -across : -infinity()},
            sample.run,
        };
    }

    // Each becomes that of all lanes. The whole warp must call it.
    DOGM_DEVICE void pool() {
        for (uint32_t distance = 1; distance < WARP; distance *= 2) {
#pragma unroll
            for (uint32_t n = 0; n < TERMS; ++n) {
                sums[n] += __shfl_xor_sync(ALL_LANES, sums[n], distance);
                extents[n] = max(extents[n], __shfl_xor_sync(ALL_LANES, extents[n], distance));
            }
            run = max(run, __shfl_xor_sync(ALL_LANES, run, distance));
        }
    }

    DOGM_DEVICE bool is_promising(const Past& past) const {
        return sums[3] > 0 || sums[4] > 0 || past.sweep.coherence > 0.0f;
    }

    DOGM_DEVICE Motion motion(const Past& past, uint32_t samples, uint32_t cells, Vector v,
                              Symmetric covariance) const {
        const SweepParams& s = past.sweep;
        const auto mean = [&](int32_t sum) { return float(sum) / (float(samples) * TERM_STEPS); };
        const float moving = mean(sums[0]), resting = mean(sums[1]), tracked = mean(sums[4]), speed = length(v);
        const bool is_scan = s.has_image == 0;
        const bool slides =
            is_scan && samples > SLIDING_SAMPLES && extents[0] + extents[1] > SLIDING_RATIO * (extents[2] + extents[3]);
        const float counted = mean(slides ? sums[2] : sums[3]);
        const float surely = is_scan ? counted : mean(sums[2]), at_all = is_scan ? 0.5f * counted : mean(sums[3]);
        const float pace = length({s.past[0].offset[0], s.past[0].offset[1]}) / (s.past[0].age * STEADY_SPEED);
        const float steadiness = 1.0f / fmaf(pace, pace, 1.0f);
        const float passage = PASSAGE_WEIGHT * surely + STEADY_PASSAGE_WEIGHT * at_all * steadiness;
        const float is_few = ramp(float(cells), BEAT_CELLS, 0.5f * BEAT_CELLS);
        const float beats =
            keeps_pace(past, v) * (1.0f - steadiness) * ramp(extents[2] + extents[3], BEAT_WIDTHS_0, BEAT_WIDTHS_1);
        const float trust = min(passage * (1.0f / FULL_PASSAGE) + (slides ? 0.0f : s.coherence), 1.0f);
        const float shown = GAIN_WEIGHT * (moving - max(resting, 0.0f)) + TRACKED_WEIGHT * tracked;
        const float attached = min(float(run) / (float(cells) * RUN_RATIO), 1.0f) * (1.0f - 0.5f * tracked);
        const float against = NEW_SPEED_WEIGHT * (1.0f - tracked) * speed + POROUS_WEIGHT * mean(sums[5]) +
                              RUN_WEIGHT * attached + BEAT_WEIGHT * beats * is_few;
        const float log_odds =
            fmaf(sqrtf(float(samples)), passage + trust * shown + (moving - TYPICAL_SCORE) - against, PRIOR_LOG_ODDS);
        const float odds = exp_neg(fabsf(log_odds)), fast = ramp(speed, 0.5f * s.min_speed, s.min_speed);
        return {fast * (log_odds > 0.0f ? 1.0f : odds) / (1.0f + odds), v, covariance, {-extents[5], extents[4]}};
    }
};

DOGM_DEVICE float contradiction(const Past& past, Vector position, Vector v) {
    const uint32_t references = younger_than(past, MEMBERSHIP_TIME);
    return matched(past, references, position, {}) - matched(past, references, position, v);
}

DOGM_DEVICE Observation observe(const Past& past, Vector position, const Change& change, const Motion& motion) {
    if (motion.probability > 0.5f) {
        const float across = in_lane(past, position, motion.velocity).y;
        const bool is_in_lane = across > motion.lane[0] - LANE_MARGIN && across < motion.lane[1] + LANE_MARGIN;
        if (is_in_lane || change.arrived > 0.5f || contradiction(past, position, motion.velocity) < -MIN_MEMBER_GAIN) {
            return Observation::moving(motion.probability, motion.velocity, past.sweep.gives_velocity != 0,
                                       motion.covariance);
        }
    }
    return Observation::resting(ramp(change.rested, 0.0f, SETTLING_TIME));
}

}  // namespace dogm
