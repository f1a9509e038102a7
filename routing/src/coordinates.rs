//! Hyperbolic coordinates, and the distance between them (NLSR Developer's Guide, section 13.4).

/// A point in hyperbolic space of curvature -1, in polar form. The space has one dimension more
/// than the point has angles.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Coordinates {
    /// The distance from the origin. It must be finite and not negative.
    pub radius: f64,
    /// The hyperspherical angles of the direction from the origin, in radians.
    pub angles: Vec<f64>,
}

impl Coordinates {
    /// The Cartesian components of the unit vector that the angles give. Each is the cosine of one
    /// angle times the sines of those before it, and the last is the product of all the sines.
    fn direction(&self) -> impl Iterator<Item = f64> {
        let angles = self.angles.iter().copied().chain([0.0]);
        angles.scan(1.0, |product_of_sines, angle| {
            let component = *product_of_sines * angle.cos();
            *product_of_sines *= angle.sin();
            Some(component)
        })
    }

    /// The hyperbolic distance to `other`. Returns `None` if the two have different numbers of
    /// angles, or if their radii are so large that the calculation overflows.
    pub fn distance(&self, other: &Self) -> Option<f64> {
        if self.angles.len() != other.angles.len() {
            return None;
        }
        let chord_squared: f64 =
            self.direction().zip(other.direction()).map(|(a, b)| (a - b).powi(2)).sum();
        // This is the hyperbolic law of cosines, arranged so that nearby points lose no precision.
        let cosh_distance = (self.radius - other.radius).cosh()
            + self.radius.sinh() * other.radius.sinh() * chord_squared / 2.0;
        let distance = cosh_distance.acosh();
        distance.is_finite().then_some(distance)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn point(radius: f64, angles: &[f64]) -> Coordinates {
        Coordinates { radius, angles: angles.into() }
    }

    /// The distance, rounded to thousandths.
    fn distance(one: Coordinates, other: Coordinates) -> Option<f64> {
        one.distance(&other).map(round)
    }

    fn round(distance: f64) -> f64 {
        (distance * 1000.0).round() / 1000.0
    }

    #[test]
    fn distance_follows_the_law_of_cosines_in_any_dimension() {
        let law = (3f64.cosh() * 5f64.cosh() - 3f64.sinh() * 5f64.sinh() * 1f64.cos()).acosh();
        let expected = Some(round(law));
        assert_eq!(distance(point(3.0, &[0.5]), point(5.0, &[1.5])), expected);
        assert_eq!(
            distance(point(3.0, &[FRAC_PI_2, 0.5]), point(5.0, &[FRAC_PI_2, 1.5])),
            expected
        );
        assert_eq!(distance(point(3.0, &[0.0, 1.0, 2.0]), point(5.0, &[PI, 0.0, 0.0])), Some(8.0));
    }

    #[test]
    fn a_point_is_at_zero_from_itself_and_at_its_radius_from_the_origin() {
        assert_eq!(distance(point(30.0, &[2.0]), point(30.0, &[2.0])), Some(0.0));
        assert_eq!(distance(point(0.0, &[0.0]), point(7.0, &[2.0])), Some(7.0));
    }

    #[test]
    fn there_is_no_distance_across_dimensions_or_on_overflow() {
        assert_eq!(distance(point(1.0, &[1.0]), point(1.0, &[1.0, 1.0])), None);
        assert_eq!(distance(point(900.0, &[1.0]), point(900.0, &[2.0])), None);
    }
}
