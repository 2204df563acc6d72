// The twins of src/numerics, operation for operation, so that both back ends give the same bits.
#pragma once

#include "common.cuh"
#include "constants.h"

namespace dogm {

constexpr float PI = 3.14159265358979323846f;
constexpr uint32_t INFINITY_BITS = 0x7f800000u, NAN_BITS = 0x7fc00000u;
constexpr float TAU = 6.28318530717958647692f;

DOGM_DEVICE float min(float a, float b) { return a < b ? a : b; }
DOGM_DEVICE float max(float a, float b) { return a > b ? a : b; }
DOGM_DEVICE uint32_t min(uint32_t a, uint32_t b) { return a < b ? a : b; }
DOGM_DEVICE uint32_t max(uint32_t a, uint32_t b) { return a > b ? a : b; }
DOGM_DEVICE float infinity() { return __uint_as_float(INFINITY_BITS); }
DOGM_DEVICE float clamp(float x, float low, float high) { return min(max(x, low), high); }
DOGM_DEVICE float ramp(float x, float from, float to) { return clamp((x - from) * (1.0f / (to - from)), 0.0f, 1.0f); }

DOGM_DEVICE int32_t round(float x) { return int32_t(__float_as_uint(x + ROUNDER) - __float_as_uint(ROUNDER)); }

DOGM_DEVICE int32_t truncate(float x) { return int32_t(clamp(x, -1073741824.0f, 1073741824.0f)); }

DOGM_DEVICE float exp_neg(float x) {
    const float power = min(x, 40.0f) * -1.44269504088896340736f;
    const int32_t whole = round(power);
    const float f = power - float(whole);
    const float series = fmaf(fmaf(fmaf(f, 0.00132168f, 0.0096668f), f, 0.05550835f), f, 0.24022318f);
    return fmaf(fmaf(series, f, 0.69314694f), f, 1.0f) * __uint_as_float(uint32_t(whole + 127) << 23);
}

DOGM_DEVICE float atan2(float y, float x) {
    const float ax = fabsf(x), ay = fabsf(y);
    const float t = min(ax, ay) / max(max(ax, ay), TINY);
    const float s = t * t;
    const float octant =
        fmaf(fmaf(fmaf(fmaf(s, 0.0208351f, -0.085133f), s, 0.180141f), s, -0.3302995f), s, 0.999866f) * t;
    const float quadrant = ay > ax ? 0.5f * PI - octant : octant;
    const float half = x < 0.0f ? PI - quadrant : quadrant;
    return y < 0.0f ? -half : half;
}

struct Vector {
    float x, y;
};

DOGM_DEVICE float length(Vector v) { return sqrtf(v.x * v.x + v.y * v.y); }

struct Point {
    float x, y, z;
};

struct Symmetric {
    float xx, yy, xy;

    static DOGM_DEVICE Symmetric outer(float x, float y) { return {x * x, y * y, x * y}; }

    DOGM_DEVICE void principal_axes(Vector& direction, float& smaller, float& larger) const {
        const float middle = 0.5f * (xx + yy), half = 0.5f * (yy - xx);
        const float radius = sqrtf(half * half + xy * xy);
        const float cosine = radius > TINY ? clamp(half / radius, -1.0f, 1.0f) : 1.0f;
        const float y = sqrtf(0.5f - 0.5f * cosine);
        direction = {sqrtf(0.5f + 0.5f * cosine), xy > 0.0f ? -y : y};
        smaller = max(middle - radius, 0.0f);
        larger = middle + radius;
    }

    DOGM_DEVICE Symmetric plus(Symmetric other) const { return {xx + other.xx, yy + other.yy, xy + other.xy}; }
    DOGM_DEVICE Symmetric plus_diagonal(float value) const { return {xx + value, yy + value, xy}; }
    DOGM_DEVICE Symmetric scaled(float factor) const { return {xx * factor, yy * factor, xy * factor}; }
    DOGM_DEVICE Vector times(float x, float y) const { return {xx * x + xy * y, xy * x + yy * y}; }

    DOGM_DEVICE Symmetric squared() const { return {xx * xx + xy * xy, yy * yy + xy * xy, xy * (xx + yy)}; }

    DOGM_DEVICE Symmetric inverse() const {
        const float diagonal = xx * yy;
        const float scale = 1.0f / max(diagonal - xy * xy, diagonal * 1e-6f + TINY);
        return {yy * scale, xx * scale, -xy * scale};
    }

    DOGM_DEVICE float quadratic(float x, float y) const {
        const Vector product = times(x, y);
        return max(product.x * x + product.y * y, 0.0f);
    }
};

DOGM_DEVICE uint32_t mix(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x7feb352du;
    x = (x ^ (x >> 15)) * 0x846ca68bu;
    return x ^ (x >> 16);
}

DOGM_DEVICE uint32_t draw(uint32_t base, uint32_t n) { return mix(base + n * 0x9e3779b9u); }
DOGM_DEVICE float uniform(uint32_t bits) { return fmaf(float(bits & 0xffff), 1.0f / 65536.0f, 0.5f / 65536.0f); }

DOGM_DEVICE float signed_uniform(uint32_t bits) {
    return fmaf(float(bits & 0xffff), 1.0f / 32768.0f, 0.5f / 32768.0f - 1.0f);
}

DOGM_DEVICE float normal(uint32_t bits) {
    const float t = signed_uniform(bits);
    const float w = float(int32_t(0x3f800000u - __float_as_uint(fmaf(-t, t, 1.0f)))) * (1.0f / 8388608.0f);
    return fmaf(fmaf(fmaf(w, -7.10591e-05f, -2.37009e-03f), w, 0.25721f), w, 1.21817f) * t;
}

}  // namespace dogm
