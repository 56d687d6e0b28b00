//! World coordinates of an image whose rows and columns follow parallels and meridians
//! (Calabretta & Greisen 2002).

use super::cards::Cards;
use super::header::Header;
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::model::metadata::{Frame, Metadata, SYSTEM};

/// One image axis: at pixel i, counted from 0, the projection plane's coordinate is step × (i − reference).
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub length: usize,
    /// In degrees.
    pub step: f64,
    /// How far rounding in the header may have moved the step, as a fraction of it.
    pub rounding: f64,
    pub reference: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Wcs {
    /// `CAR`, `MOL`, `CEA` or another.
    pub projection: String,
    pub frame: Option<Frame>,
    pub longitude: Line,
    pub latitude: Line,
    /// The longitude of the reference point, in degrees.
    pub centre: f64,
    /// The first image axis follows latitude.
    pub transposed: bool,
    /// The scale of a cylindrical equal-area projection.
    pub lambda: f64,
}

/// Half a unit of the last digit, in the shortest way to write the value.
pub(super) fn rounding(value: f64) -> f64 {
    let text = format!("{:e}", value.abs());
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    0.5 * 10f64.powi(exponent.parse::<i32>().unwrap_or(0) - digits.len().saturating_sub(2) as i32)
}

impl Wcs {
    pub fn read(header: &Header, lengths: [usize; 2]) -> Result<Self, Cause> {
        let types = ["CTYPE1", "CTYPE2"].map(|key| header.text(key).unwrap_or_default().to_uppercase());
        if types.iter().all(String::is_empty) {
            refuse!(
                Unsupported,
                "the image has no WCS (no CTYPE1 or CTYPE2), so its pixels have no place on the sky"
            );
        }
        let [a, b] = types.each_ref().map(|text| text.split_once('-').unwrap_or((text, "")));
        let swapped = a.0 == "DEC" || a.0.ends_with("LAT");
        let (lon, lat) = if swapped { (1, 0) } else { (0, 1) };
        let named = format!("CTYPE1 = {} and CTYPE2 = {}", quoted(&types[0]), quoted(&types[1]));
        let frame = match if swapped { (b.0, a.0) } else { (a.0, b.0) } {
            ("RA", "DEC") => Some(Frame::Equatorial),
            ("GLON", "GLAT") => Some(Frame::Galactic),
            ("ELON", "ELAT") => Some(Frame::Ecliptic),
            (x, y) if x.strip_suffix("LON").is_some_and(|stem| y.strip_suffix("LAT") == Some(stem)) => None,
            _ => refuse!(Unsupported, "{named} are not a longitude and a latitude"),
        };
        let projection = a.1.trim_start_matches('-');
        if !["CAR", "MOL", "CEA"].contains(&projection) || projection != b.1.trim_start_matches('-') {
            refuse!(Unsupported, "its projection is not CAR, MOL or CEA: it has {named}; reproject it first");
        }

        let degrees = [unit(header, 1)?, unit(header, 2)?];
        let value = |axis: usize| {
            Ok::<_, Cause>(header.real(&format!("CRVAL{}", axis + 1))?.unwrap_or(0.0) * degrees[axis])
        };
        if value(lat)?.abs() > 1e-10 {
            let (n, value) = (lat + 1, value(lat)?);
            refuse!(
                Unsupported,
                "CRVAL{n} is {value:?}°, which makes the projection oblique, so its rows are not parallels; \
                 if they are meant to be, set CRVAL{n} = 0 and put CRPIX{n} on the equator"
            );
        }
        let sign = pole(header, lon + 1)?;
        let matrix = matrix(header)?;
        let small = |row: usize, column: usize| {
            matrix[row][column].0.abs() <= 1e-12 * matrix[row][1 - column].0.abs()
        };
        // The image axis that each world axis follows.
        let follows = match (small(0, 1) && small(1, 0), small(0, 0) && small(1, 1)) {
            (true, _) => [0, 1],
            (_, true) => [1, 0],
            _ => refuse!(Unsupported, "the image is rotated or sheared, so its rows are not parallels"),
        };
        let line = |world: usize| {
            let (step, rounding) = matrix[world][follows[world]];
            if !step.is_normal() {
                refuse!(Malformed, "the WCS gives axis {} a step of {step:?}", world + 1);
            }
            let reference = header.real(&format!("CRPIX{}", follows[world] + 1))?.unwrap_or(0.0) - 1.0;
            Ok(Line {
                length: lengths[follows[world]],
                step: sign * step * degrees[world],
                rounding,
                reference,
            })
        };
        Ok(Self {
            projection: projection.into(),
            frame,
            longitude: line(lon)?,
            latitude: line(lat)?,
            centre: value(lon)?,
            transposed: follows[lon] == 1,
            lambda: header.real(&format!("PV{}_1", lat + 1))?.or(header.real("PROJP1")?).unwrap_or(1.0),
        })
    }
}

/// Degrees in the unit of an axis.
fn unit(header: &Header, axis: usize) -> Result<f64, Cause> {
    match header.text(&format!("CUNIT{axis}")).unwrap_or("deg").to_lowercase().as_str() {
        "deg" | "degree" | "degrees" => Ok(1.0),
        "arcmin" => Ok(1.0 / 60.0),
        "arcsec" => Ok(1.0 / 3600.0),
        "rad" | "radian" | "radians" => Ok(1f64.to_degrees()),
        other => refuse!(Unsupported, "CUNIT{axis} is {}, not deg, arcmin, arcsec or rad", quoted(other)),
    }
}

/// 1 if the projection's north pole is the sky's, and −1 if it is upside down.
fn pole(header: &Header, axis: usize) -> Result<f64, Cause> {
    let parameter = |n: usize| header.real(&format!("PV{axis}_{n}"));
    let longitude = parameter(3)?.or(header.real("LONPOLE")?).or(header.real("LONGPOLE")?).unwrap_or(0.0);
    let latitude = parameter(4)?.or(header.real("LATPOLE")?).unwrap_or(90.0);
    // Only with LONPOLE = ±90° is LATPOLE more than a choice between the two poles.
    let tilted = longitude.rem_euclid(180.0) == 90.0 && latitude.abs() != 90.0;
    if tilted || parameter(1)?.unwrap_or(0.0) != 0.0 || parameter(2)?.unwrap_or(0.0) != 0.0 {
        refuse!(
            Unsupported,
            "LONPOLE or PV{axis}_n moves the projection's pole or origin; reproject it first"
        );
    }
    // Half-way between the poles, the standard leaves the choice open, and wcslib then turns the sky over.
    if latitude == 0.0 && longitude.to_radians().cos() > 0.0 {
        refuse!(
            Ambiguous,
            "LATPOLE is 0, which does not say which way up the sky is: set it to 90 if north is up"
        );
    }
    Ok(if latitude < 0.0 { -1.0 } else { 1.0 })
}

/// The angle that stands with the latitude axis. Programs differ on what one beside the other axis means.
fn rotation(header: &Header) -> Result<f64, Cause> {
    let first = header.text("CTYPE1").unwrap_or_default().to_uppercase();
    let swapped = first.starts_with("DEC") || first.get(1..4) == Some("LAT");
    let [own, other] = if swapped { ["CROTA1", "CROTA2"] } else { ["CROTA2", "CROTA1"] };
    let (angle, stray) = (header.real(own)?.unwrap_or(0.0), header.real(other)?.unwrap_or(0.0));
    if stray != 0.0 && stray != angle {
        refuse!(
            Unsupported,
            "the image is rotated by {other} = {stray}°, but {own} is {angle}°; give it a PC matrix"
        );
    }
    if swapped && angle.rem_euclid(180.0) != 0.0 {
        refuse!(
            Unsupported,
            "the image is rotated by {own} = {angle}°, with latitude first; give it a PC matrix"
        );
    }
    Ok(angle)
}

/// An element of the PC or CD matrix, in the standard's spelling or those of its drafts.
fn element(header: &Header, stem: &str, i: usize, j: usize) -> Result<Option<f64>, Cause> {
    let mut found: Option<(String, f64)> = None;
    for tail in [
        format!("{i}_{j}"),
        format!("00{i}00{j}"),
        format!("0{i}_0{j}"),
        format!("0{i}_{j}"),
        format!("{i}_0{j}"),
    ] {
        let key = format!("{stem}{tail}");
        match (&found, header.real(&key)?) {
            (Some((first, earlier)), Some(value)) if *earlier != value => {
                refuse!(Malformed, "{first} and {key} disagree")
            }
            (None, Some(value)) => found = Some((key, value)),
            _ => {}
        }
    }
    Ok(found.map(|found| found.1))
}

/// World steps for a pixel along each image axis, each with its relative rounding.
fn matrix(header: &Header) -> Result<[[(f64, f64); 2]; 2], Cause> {
    let cells = [(1, 1), (1, 2), (2, 1), (2, 2)];
    let has = |stem| cells.iter().any(|&(i, j)| !matches!(element(header, stem, i, j), Ok(None)));
    let (has_pc, has_cd) = (has("PC"), has("CD"));
    let rounded = |value: f64| (value, rounding(value) / value.abs());
    let delta = |i| Ok::<_, Cause>(header.real(&format!("CDELT{i}"))?.unwrap_or(1.0));
    if !(has_pc || has_cd || header.has("CDELT1") && header.has("CDELT2")) {
        refuse!(Malformed, "the WCS lacks CDELT1 or CDELT2, and has no CD or PC matrix");
    }
    let mut matrix = [[(0.0, 0.0); 2]; 2];
    for (i, j) in cells {
        matrix[i - 1][j - 1] = if has_pc {
            let cell = element(header, "PC", i, j)?.unwrap_or(f64::from(i == j));
            // The factor with more digits is the one that was rounded.
            (cell * delta(i)?, rounded(cell).1.min(rounded(delta(i)?).1))
        } else if has_cd {
            rounded(element(header, "CD", i, j)?.unwrap_or(0.0))
        } else {
            let (sin, cos) = rotation(header)?.to_radians().sin_cos();
            let turn = [[cos, -sin], [sin, cos]][i - 1][j - 1];
            (turn * delta(j)?, rounded(delta(j)?).1)
        };
    }
    Ok(matrix)
}

/// Adds a WCS whose reference point is on the equator. Each pair is for longitude, then latitude.
pub(super) fn write(
    cards: Cards,
    projection: &str,
    metadata: &Metadata,
    pixel: [f64; 2],
    step: [f64; 2],
    centre: f64,
) -> Cards {
    let frame = metadata.frame();
    let (longitude, latitude, system) = match frame {
        Some(Frame::Galactic) => ("GLON", "GLAT", None),
        Some(Frame::Ecliptic) => ("ELON", "ELAT", Some("ICRS")),
        Some(Frame::Equatorial) | None => ("RA--", "DEC-", Some("ICRS")),
    };
    let cards = cards
        .plain("WCSAXES", 2)
        .real("CRPIX1", pixel[0])
        .real("CRPIX2", pixel[1])
        .real("CDELT1", step[0])
        .real("CDELT2", step[1])
        .text("CUNIT1", "deg")
        .text("CUNIT2", "deg")
        .text("CTYPE1", &format!("{longitude}-{projection}"))
        .text("CTYPE2", &format!("{latitude}-{projection}"))
        .real("CRVAL1", centre)
        .real("CRVAL2", 0.0)
        .real("LONPOLE", 0.0)
        .real("LATPOLE", 90.0)
        // Another system is written with the records.
        .optional("RADESYS", system.filter(|_| metadata.record(SYSTEM).is_none()))
        // A WCS must name some frame, so this says that it is only a stand-in.
        .optional("COORDSYS", frame.is_none().then_some("unknown"));
    if projection == "CEA" { cards.real("PV2_1", 1.0) } else { cards }
}
