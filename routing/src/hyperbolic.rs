//! Hyperbolic routing: a neighbour's cost is its distance from the destination.

use ndn_packet::NameRef;

use crate::lsa::Lsa;
use crate::spf::{Path, Paths};

/// FIB costs are whole numbers, and distances that matter differ in their fractions.
pub const COST_SCALE: f64 = 1000.0;

/// A point in hyperbolic space of one dimension more than it has angles.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Coordinates {
    pub radius: f64,
    pub angles: Vec<f64>,
}

impl Coordinates {
    /// The components of the unit vector that the angles give.
    fn direction(&self) -> impl Iterator<Item = f64> {
        let angles = self.angles.iter().copied().chain([0.0]);
        angles.scan(1.0, |sines, angle| {
            Some(std::mem::replace(sines, *sines * angle.sin()) * angle.cos())
        })
    }

    /// `None` between spaces of different dimension, or if it overflows.
    pub fn distance(&self, other: &Self) -> Option<f64> {
        let chord_squared: f64 =
            self.direction().zip(other.direction()).map(|(a, b)| (a - b).powi(2)).sum();
        // The law of cosines, arranged so that nearby points lose no precision.
        let cosh = (self.radius - other.radius).cosh()
            + self.radius.sinh() * other.radius.sinh() * chord_squared / 2.0;
        Some(cosh.acosh()).filter(|d| d.is_finite() && self.angles.len() == other.angles.len())
    }
}

pub fn ranked_paths<'a>(
    own: NameRef<'_>,
    neighbors: &[(NameRef<'a>, f64)],
    coordinate_lsas: impl Iterator<Item = &'a Lsa> + Clone,
) -> Paths<'a> {
    let place_of =
        |name| coordinate_lsas.clone().find(|lsa| lsa.origin.view() == name)?.coordinates();
    let places: Vec<_> = neighbors.iter().map(|&(name, _)| (name, place_of(name))).collect();
    // A neighbour is reachable even before its coordinates are known.
    let unplaced = places.iter().filter(|(_, place)| place.is_none()).copied();
    let others = coordinate_lsas.clone().map(|lsa| (lsa.origin.view(), lsa.coordinates()));
    let paths_to = |(destination, there): (NameRef<'a>, Option<&Coordinates>)| {
        let through = |(neighbor, &(name, here)): (usize, &(NameRef<'_>, Option<&Coordinates>))| {
            let cost = if name == destination { 0.0 } else { here?.distance(there?)? };
            Some(Path { neighbor, cost })
        };
        (destination, places.iter().enumerate().filter_map(through).collect::<Vec<_>>())
    };
    let destinations = others.filter(|&(name, _)| name != own).chain(unplaced);
    destinations.map(paths_to).filter(|(_, paths)| !paths.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn distance(one: (f64, &[f64]), other: (f64, &[f64])) -> Option<f64> {
        let [one, other] =
            [one, other].map(|(radius, angles)| Coordinates { radius, angles: angles.into() });
        one.distance(&other).map(|distance| (distance * COST_SCALE).round())
    }

    #[test]
    fn distance_follows_the_law_of_cosines_in_any_dimension() {
        let law = (3f64.cosh() * 5f64.cosh() - 3f64.sinh() * 5f64.sinh() * 1f64.cos()).acosh();
        let expected = Some((law * COST_SCALE).round());
        assert_eq!(distance((3.0, &[0.5]), (5.0, &[1.5])), expected);
        assert_eq!(distance((3.0, &[FRAC_PI_2, 0.5]), (5.0, &[FRAC_PI_2, 1.5])), expected);
        assert_eq!(distance((3.0, &[0.0, 1.0, 2.0]), (5.0, &[PI, 0.0, 0.0])), Some(8000.0));
    }

    #[test]
    fn coincident_points_are_at_zero_and_mismatched_ones_nowhere() {
        assert_eq!(distance((30.0, &[2.0]), (30.0, &[2.0])), Some(0.0));
        assert_eq!(distance((0.0, &[0.0]), (7.0, &[2.0])), Some(7000.0));
        assert_eq!(distance((1.0, &[1.0]), (1.0, &[1.0, 1.0])), None);
        assert_eq!(distance((900.0, &[1.0]), (900.0, &[2.0])), None);
    }
}
