//! Tells a number that a view has from one that took its default because its key was missing. To
//! Prometheus, a counter that reads 0 has been reset, so a missing one must not be given as 0.

use serde::Deserialize;
use serde_json::Value;

/// A whole view, which owns what a [`Supplied`] borrows.
pub(super) struct Decoded<'a, T> {
    view: T,
    json: &'a Value,
}

impl<'a, T: Deserialize<'a> + Default> Decoded<'a, T> {
    /// JSON that is not such a view counts as one with every key missing.
    pub(super) fn new(json: &'a Value) -> Self {
        match T::deserialize(json) {
            Ok(view) => Self { view, json },
            Err(_) => Self { view: T::default(), json: &Value::Null },
        }
    }

    pub(super) fn supplied(&self) -> Supplied<'_, T> {
        Supplied { view: &self.view, json: self.json }
    }
}

/// A view or a part of one, beside the JSON that it was read from.
pub(super) struct Supplied<'a, T> {
    pub(super) view: &'a T,
    pub(super) json: &'a Value,
}

/// `field!(status.faces)` is that field of a [`Supplied`] view, beside the JSON under its key.
macro_rules! field {
    ($parent:ident . $field:ident) => {
        $crate::status::supplied::Supplied {
            view: &$parent.view.$field,
            json: &$parent.json[stringify!($field)],
        }
    };
}
pub(super) use field;

impl<T: Copy + Number> Supplied<'_, T> {
    /// `None` if the key was missing.
    pub(super) fn number(&self) -> Option<f64> {
        if self.json.is_null() { None } else { self.view.to_f64() }
    }
}

impl<'a, T> Supplied<'a, Option<T>> {
    pub(super) fn transpose(&self) -> Option<Supplied<'a, T>> {
        Some(Supplied { view: self.view.as_ref()?, json: self.json })
    }
}

impl<'a, T> Supplied<'a, Vec<T>> {
    pub(super) fn items(self) -> impl Iterator<Item = Supplied<'a, T>> {
        let items = self.view.iter().zip(self.json.as_array().into_iter().flatten());
        items.map(|(view, json)| Supplied { view, json })
    }
}

/// A field that can be the value of a metric.
pub(super) trait Number {
    fn to_f64(self) -> Option<f64>;
}

impl Number for u64 {
    fn to_f64(self) -> Option<f64> {
        Some(self as f64)
    }
}

impl Number for i64 {
    fn to_f64(self) -> Option<f64> {
        Some(self as f64)
    }
}

impl Number for bool {
    fn to_f64(self) -> Option<f64> {
        Some(self.into())
    }
}

impl<T: Number> Number for Option<T> {
    fn to_f64(self) -> Option<f64> {
        self?.to_f64()
    }
}
