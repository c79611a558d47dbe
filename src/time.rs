//! Exact decimal times.

use std::fmt;
use std::ops::{Add, AddAssign, Neg, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

use crate::error::Error;

/// An instant or a duration: an exact decimal of up to 20 places.
///
/// Parsing accepts magnitudes up to 10^12, so a sum along a million tokens cannot overflow.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i128);

const PLACES: u32 = 20;
const ATOMS_PER_UNIT: i128 = 10_i128.pow(PLACES);
const LARGEST_INPUT: i128 = ATOMS_PER_UNIT * 10_i128.pow(12);

impl Time {
    /// The origin.
    pub const ZERO: Time = Time(0);
    pub(crate) const LARGEST: Time = Time(LARGEST_INPUT);
    pub(crate) const ONE: Time = Time(ATOMS_PER_UNIT);

    /// An atom is the smallest positive time.
    pub(crate) const fn from_atoms(atoms: i128) -> Time {
        Time(atoms)
    }

    pub(crate) const fn atoms(self) -> i128 {
        self.0
    }

    pub(crate) fn times(self, factor: i64) -> Time {
        Time(self.0 * i128::from(factor))
    }

    /// The largest power of ten, at most 1, that divides this time.
    pub(crate) fn resolution(self) -> Time {
        let mut step = ATOMS_PER_UNIT;
        while self.0 % step != 0 {
            step /= 10;
        }
        Time(step)
    }

    /// Half the way up to `later`, rounded down to whole steps from here.
    pub(crate) fn halfway_to(self, later: Time, step: Time) -> Time {
        Time(self.0 + (later.0 - self.0) / step.0 / 2 * step.0)
    }

    /// The nearest floating-point number, for display and for sleeping.
    pub fn to_f64(self) -> f64 {
        self.0 as f64 / ATOMS_PER_UNIT as f64
    }
}

impl From<i32> for Time {
    fn from(whole: i32) -> Time {
        Time::ONE.times(whole.into())
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Time, Error> {
        let refuse = |cause: &str| Error::input(format!("`{text}` {cause}"));
        let not_a_number = || refuse("is not a number");
        let too_large = || refuse("is out of range: the largest magnitude is 10^12");
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (
                mantissa,
                exponent.parse::<i32>().map_err(|_| not_a_number())?,
            ),
            None => (unsigned, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        if digits().next().is_none() || !digits().all(|digit| digit.is_ascii_digit()) {
            return Err(not_a_number());
        }
        let mut atoms: i128 = 0;
        let mut place = whole.len() as i64 + i64::from(exponent) + i64::from(PLACES);
        for digit in digits() {
            place -= 1;
            if digit == b'0' {
                continue;
            }
            if place < 0 {
                return Err(refuse("has more than 20 decimal places"));
            }
            if place > 12 + i64::from(PLACES) {
                return Err(too_large());
            }
            atoms += i128::from(digit - b'0') * 10_i128.pow(place as u32);
        }
        if atoms > LARGEST_INPUT {
            return Err(too_large());
        }
        Ok(Time(if text.starts_with('-') { -atoms } else { atoms }))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let whole = (self.0 / ATOMS_PER_UNIT).abs();
        let fraction = (self.0 % ATOMS_PER_UNIT).abs();
        if fraction == 0 {
            return f.pad(&format!("{sign}{whole}"));
        }
        let digits = format!("{fraction:0width$}", width = PLACES as usize);
        f.pad(&format!("{sign}{whole}.{}", digits.trim_end_matches('0')))
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Add for Time {
    type Output = Time;
    fn add(self, other: Time) -> Time {
        Time(self.0 + other.0)
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Time) {
        self.0 += other.0;
    }
}

impl Sub for Time {
    type Output = Time;
    fn sub(self, other: Time) -> Time {
        Time(self.0 - other.0)
    }
}

impl Neg for Time {
    type Output = Time;
    fn neg(self) -> Time {
        Time(-self.0)
    }
}

/// A JSON number with every digit.
impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match i64::try_from(self.0 / ATOMS_PER_UNIT) {
            Ok(whole) if self.0 % ATOMS_PER_UNIT == 0 => serializer.serialize_i64(whole),
            _ => RawValue::from_string(self.to_string())
                .map_err(ser::Error::custom)?
                .serialize(serializer),
        }
    }
}

/// From the digits of a JSON number, which never pass through a float.
impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        let written = Box::<RawValue>::deserialize(deserializer)?;
        written.get().parse().map_err(de::Error::custom)
    }
}

/// A closed interval; `max` is `None` for infinity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub min: Time,
    pub max: Option<Time>,
}

impl Interval {
    pub const ANY: Interval = Interval {
        min: Time::ZERO,
        max: None,
    };
    pub const ZERO: Interval = Interval::new(Time::ZERO, Time::ZERO);

    pub const fn new(min: Time, max: Time) -> Interval {
        Interval {
            min,
            max: Some(max),
        }
    }

    /// Fails if the bounds are reversed.
    pub fn ordered(self) -> Result<Interval, Error> {
        if self.max.is_some_and(|max| max < self.min) {
            return Err(Error::input(format!("the bounds {self} are reversed")));
        }
        Ok(self)
    }

    pub fn contains(self, time: Time) -> bool {
        self.min <= time && self.max.is_none_or(|max| time <= max)
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.max {
            Some(max) => write!(f, "[{},{max}]", self.min),
            None => write!(f, "[{},infty]", self.min),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> Time {
        text.parse().unwrap()
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(time("0.1") + time("0.2"), time("0.3"));
        assert_eq!(time("-1.250e1").to_string(), "-12.5");
        assert_eq!(time("2.05").resolution(), time("0.01"));
        let json = "0.30000000000000004";
        assert_eq!(serde_json::from_str::<Time>(json).unwrap(), time(json));
        assert_eq!(serde_json::to_string(&time(json)).unwrap(), json);
    }

    #[test]
    fn what_does_not_fit_is_refused() {
        for text in [
            "",
            ".",
            "1e13",
            "1000000000001",
            "1e-21",
            "1,5",
            "--1",
            "1e99999999999",
        ] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
