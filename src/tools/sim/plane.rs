//! Arithmetic on points and directions in the plane.

pub fn plus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

pub fn minus(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0] - b[0], a[1] - b[1]]
}

pub fn scale(a: [f64; 2], factor: f64) -> [f64; 2] {
    [a[0] * factor, a[1] * factor]
}

pub fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub fn norm(a: [f64; 2]) -> f64 {
    dot(a, a).sqrt()
}

/// The direction at `angle` from +x.
pub fn unit(angle: f64) -> [f64; 2] {
    let (sin, cos) = angle.sin_cos();
    [cos, sin]
}

/// The angle of a direction from +x.
pub fn bearing(a: [f64; 2]) -> f64 {
    a[1].atan2(a[0])
}

/// Turns `a` counter-clockwise.
pub fn rotate(a: [f64; 2], angle: f64) -> [f64; 2] {
    let [cos, sin] = unit(angle);
    [cos * a[0] - sin * a[1], sin * a[0] + cos * a[1]]
}
