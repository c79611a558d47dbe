//! Exact decimal times.

use std::fmt;
use std::ops::{Add, AddAssign, Neg, RangeFrom, RangeInclusive, Sub};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

use crate::error::Error;

/// An instant or a duration: an exact decimal of up to 20 places.
///
/// Parsing accepts magnitudes up to 10^12, so a sum along a million tokens cannot overflow.
/// Arithmetic never wraps, in any build: an operator panics beyond about 10^18, where
/// [`checked_add`](Time::checked_add) and [`checked_sub`](Time::checked_sub) give `None`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i128);

const PLACES: u32 = 20;
const ATOMS_PER_UNIT: i128 = 10_i128.pow(PLACES);
const LARGEST_INPUT: i128 = ATOMS_PER_UNIT * 10_i128.pow(12);

/// Which way to round a number that has more than 20 decimal places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounding {
    /// Towards minus infinity.
    Down,
    /// Towards infinity.
    Up,
    /// To the nearest time, and away from zero on a tie.
    Nearest,
}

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
        in_range(self.0.checked_mul(factor.into()))
    }

    /// The magnitude.
    pub fn abs(self) -> Time {
        self.max(-self)
    }

    /// The sum, unless it is too large to hold.
    pub fn checked_add(self, other: Time) -> Option<Time> {
        self.0.checked_add(other.0).map(Time)
    }

    /// The difference, unless it is too large to hold.
    pub fn checked_sub(self, other: Time) -> Option<Time> {
        self.0.checked_sub(other.0).map(Time)
    }

    /// Reads a number with any number of digits. `parse` refuses to round.
    ///
    /// ```
    /// use flextga::{Rounding, Time};
    ///
    /// let dust = "2.220446049250313e-16";
    /// assert!(dust.parse::<Time>().is_err());
    /// assert_eq!(Time::rounded(dust, Rounding::Up)?, "2.2205e-16".parse()?);
    /// # Ok::<(), flextga::Error>(())
    /// ```
    pub fn rounded(text: &str, rounding: Rounding) -> Result<Time, Error> {
        let (truncated, rest) = read(text)?;
        let away_from_zero = match rounding {
            _ if rest == Rest::Nothing => false,
            Rounding::Down => text.starts_with('-'),
            Rounding::Up => !text.starts_with('-'),
            Rounding::Nearest => rest == Rest::HalfOrMore,
        };
        Ok(signed(truncated + i128::from(away_from_zero), text))
    }

    /// Reads a measured time, with any number of digits, to the nearest 10^-20.
    pub fn nearest(text: &str) -> Result<Time, Error> {
        Time::rounded(text, Rounding::Nearest)
    }

    /// Fails beyond the magnitude that an input may have.
    pub(crate) fn within_limit(self) -> Result<Time, Error> {
        if (-Time::LARGEST..=Time::LARGEST).contains(&self) {
            Ok(self)
        } else {
            Err(too_large(&self.to_string()))
        }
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
        self + Time((later - self).0 / step.0 / 2 * step.0)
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

impl TryFrom<i64> for Time {
    type Error = Error;

    fn try_from(whole: i64) -> Result<Time, Error> {
        whole.to_string().parse()
    }
}

/// The shortest decimal that prints the float, so `0.1` is exactly a tenth. Refuses to round.
impl TryFrom<f64> for Time {
    type Error = Error;

    fn try_from(float: f64) -> Result<Time, Error> {
        format!("{float:?}").parse()
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Time, Error> {
        match read(text)? {
            (atoms, Rest::Nothing) => Ok(signed(atoms, text)),
            _ => Err(Error::input(format!(
                "`{text}` has more than 20 decimal places"
            ))),
        }
    }
}

/// What a number has beyond its last whole atom.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rest {
    Nothing,
    UnderHalf,
    HalfOrMore,
}

/// The magnitude of a number, in atoms.
fn read(text: &str) -> Result<(i128, Rest), Error> {
    let not_a_number = || Error::input(format!("`{text}` is not a number"));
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
    let (mut atoms, mut rest) = (0, Rest::Nothing);
    let length = i64::try_from(whole.len()).map_err(|_| too_large(text))?;
    let mut place = length + i64::from(exponent) + i64::from(PLACES);
    for digit in digits() {
        place -= 1;
        match u32::try_from(place) {
            _ if digit == b'0' => {}
            Ok(place) if place <= 12 + PLACES => {
                atoms += i128::from(digit - b'0') * 10_i128.pow(place);
            }
            _ if place > 0 => return Err(too_large(text)),
            _ if place == -1 && digit >= b'5' => rest = Rest::HalfOrMore,
            _ => rest = rest.max(Rest::UnderHalf),
        }
    }
    if (atoms, rest) > (LARGEST_INPUT, Rest::Nothing) {
        return Err(too_large(text));
    }
    Ok((atoms, rest))
}

fn signed(atoms: i128, text: &str) -> Time {
    Time(if text.starts_with('-') { -atoms } else { atoms })
}

fn too_large(text: &str) -> Error {
    Error::input(format!(
        "`{text}` is out of range: the largest magnitude is 10^12"
    ))
}

/// A wrapped time could become a wrong verdict, and a dependent's build has no `overflow-checks`.
#[inline]
#[track_caller]
fn in_range(atoms: Option<i128>) -> Time {
    Time(atoms.expect("a time overflowed, which the limits on inputs rule out"))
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
    #[inline]
    fn add(self, other: Time) -> Time {
        in_range(self.0.checked_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Time) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Time;
    #[inline]
    fn sub(self, other: Time) -> Time {
        in_range(self.0.checked_sub(other.0))
    }
}

impl Neg for Time {
    type Output = Time;
    #[inline]
    fn neg(self) -> Time {
        in_range(self.0.checked_neg())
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

/// A closed interval. `5..=9` and `5..` convert to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interval {
    /// The least time in it.
    pub min: Time,
    /// The greatest, or `None` for infinity.
    pub max: Option<Time>,
}

impl Interval {
    /// From 0 to infinity.
    pub const ANY: Interval = Interval::at_least(Time::ZERO);
    /// Exactly 0.
    pub const ZERO: Interval = Interval::new(Time::ZERO, Time::ZERO);

    /// From `min` to `max`.
    pub const fn new(min: Time, max: Time) -> Interval {
        Interval {
            min,
            max: Some(max),
        }
    }

    /// From `min` to infinity.
    pub const fn at_least(min: Time) -> Interval {
        Interval { min, max: None }
    }

    /// Whether the time lies between the bounds, or on one.
    pub fn contains(self, time: Time) -> bool {
        self.min <= time && self.max.is_none_or(|max| time <= max)
    }

    /// Fails if the bounds are reversed.
    pub(crate) fn ordered(self) -> Result<Interval, Error> {
        if self.max.is_some_and(|max| max < self.min) {
            return Err(Error::input(format!("the bounds {self} are reversed")));
        }
        Ok(self)
    }

    /// Fails unless a file could hold it.
    pub(crate) fn checked(self) -> Result<Interval, Error> {
        self.min.within_limit()?;
        self.max.map(Time::within_limit).transpose()?;
        self.ordered()
    }

    /// The least interval that holds both.
    pub(crate) fn hull(self, other: Interval) -> Interval {
        Interval {
            min: self.min.min(other.min),
            max: self.max.zip(other.max).map(|(a, b)| a.max(b)),
        }
    }
}

impl<T: Into<Time>> From<RangeInclusive<T>> for Interval {
    fn from(range: RangeInclusive<T>) -> Interval {
        let (min, max) = range.into_inner();
        Interval::new(min.into(), max.into())
    }
}

impl<T: Into<Time>> From<RangeFrom<T>> for Interval {
    fn from(range: RangeFrom<T>) -> Interval {
        Interval::at_least(range.start.into())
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
    fn long_numbers_round_as_asked() {
        for (text, down, nearest, up) in [
            ("2.220446049250313e-16", 22204, 22204, 22205),
            ("-2.22045e-16", -22205, -22205, -22204),
            ("5e-324", 0, 0, 1),
            ("-5e-324", -1, 0, 0),
            ("9.9e-21", 0, 1, 1),
            ("3.000e-20", 3, 3, 3),
        ] {
            let found = [Rounding::Down, Rounding::Nearest, Rounding::Up]
                .map(|way| Time::rounded(text, way).unwrap().atoms());
            assert_eq!(found, [down, nearest, up], "{text}");
        }
        assert!(Time::nearest("1000000000000.0000000000000000000001").is_err());
    }

    #[test]
    fn floats_convert_as_they_print() {
        assert_eq!(Time::try_from(0.1).unwrap(), time("0.1"));
        assert_eq!(Time::try_from(-1_i64 << 35).unwrap(), time("-34359738368"));
        for float in [f64::NAN, f64::INFINITY, f64::EPSILON, 1e13] {
            assert!(Time::try_from(float).is_err(), "{float}");
        }
    }

    /// The message tells our own check from the compiler's, which other builds lack.
    #[test]
    fn arithmetic_never_wraps() {
        const EDGE: Time = Time(i128::MAX);
        let overflows: [fn() -> Time; 4] = [
            || EDGE + EDGE,
            || -EDGE - EDGE,
            || EDGE.times(2),
            || -Time(i128::MIN),
        ];
        for overflow in overflows {
            let panic = std::panic::catch_unwind(overflow).unwrap_err();
            assert!(panic.downcast::<String>().unwrap().starts_with("a time"));
        }
        assert_eq!(EDGE.checked_add(EDGE), None);
        assert_eq!((-EDGE).checked_sub(EDGE), None);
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
