//! Coefficients in healpy's form: a table for each field, with `index` = l² + l + m + 1, `real` and `imag`.

use super::cards::Cards;
use super::hdu::Hdu;
use super::header::BLOCK;
use super::table::{Column, Columns};
use crate::base::error::{Cause, refuse};
use crate::bytes::encoder::Encoder;
use crate::bytes::extent::Extent;
use crate::bytes::source::Source;
use crate::model::metadata::Metadata;
use crate::model::reading::Reading;
use crate::sky::fields::{self, MODES, role};
use crate::sky::pixels::mark;
use runtime::ensure_memory;
use runtime::internal::zeroed;
use sht::{Alm, Complex, MAX_LMAX, Real};

/// As healpy's `real`, Fortran's `alm (real)` or Healpix.jl's `Re[alm]`.
fn parts(table: &Columns) -> Option<[&Column; 3]> {
    let named = |stem: &str, short: &str| {
        table.list.iter().find(|column| {
            let name = column.name.to_lowercase();
            name.split(|c: char| !c.is_ascii_alphabetic()).any(|word| word.starts_with(stem) || word == short)
        })
    };
    Some([named("index", "idx")?, named("real", "re")?, named("imag", "im")?])
}

pub(super) fn is_alm(table: &Columns) -> bool {
    parts(table).is_some()
}

#[inline]
fn l_and_m(index: f64) -> Result<(usize, usize), Cause> {
    let (whole, l) = (index as i64, i64::from((index - 1.0).sqrt() as i32));
    let m = whole.saturating_sub(l * l + l + 1);
    if whole as f64 == index && l <= MAX_LMAX as i64 && m >= 0 {
        Ok((l as usize, m as usize))
    } else {
        Err(bad_index(index))
    }
}

#[cold]
fn bad_index(index: f64) -> Cause {
    if index < 1.0 || index.fract() != 0.0 {
        Cause::Malformed(format!("an index is {index:?}, but must be l² + l + m + 1"))
    } else if index > (MAX_LMAX as f64 + 1.0).powi(2) {
        Cause::Unsupported(format!("index {index:?} is past the limit of l = {MAX_LMAX}"))
    } else {
        Cause::Unsupported(format!("index {index} has a negative m, which a real field does not store"))
    }
}

pub(super) fn read<T: Real>(
    source: &mut Source,
    first: Hdu,
    reading: &mut Reading,
) -> Result<Vec<Alm<T>>, Cause> {
    let stated = if reading.found.metadata.is_ours() { first.header.integer("NFIELDS")? } else { None };
    let (mut tables, mut names, mut next) = (Vec::new(), Vec::new(), Some(first));
    while let Some(hdu) = next {
        if hdu.extension().ends_with("TABLE") {
            let table = Columns::new(&hdu)?;
            if let Some(columns) = parts(&table).map(|parts| parts.map(Column::clone)) {
                tables.push((table, columns));
                names.push(hdu.header.text("EXTNAME").unwrap_or_default().to_owned());
            }
        }
        next = if !reading.options.hdus.is_empty() { None } else { hdu.next(source)? };
    }
    let picks = pick(&names, stated, reading)?;

    reading.before_data(None)?;

    // The limits are known only from the indices, so those are read first.
    let (mut lmax, mut mmax) = (0, 0);
    for (table, [index, ..]) in picks.iter().map(|&pick| &tables[pick]) {
        table.scan(source, &[index], |_, runs| {
            runs[0]
                .iter()
                .try_for_each(|&index| l_and_m(index).map(|(l, m)| (lmax, mmax) = (lmax.max(l), mmax.max(m))))
        })?;
    }
    let count = Alm::count(lmax, mmax)?;
    ensure_memory(count as u64 * (picks.len() * size_of::<Complex<T>>()) as u64)?;
    let single =
        picks.iter().flat_map(|&pick| &tables[pick].1[1..]).all(|column| column.element.fits_single());
    let (mut alms, mut extent) = (Vec::new(), Extent::reading::<T>(single));
    for (slot, (table, columns)) in picks.iter().map(|&pick| &tables[pick]).enumerate() {
        let columns = columns.each_ref();
        alms.push(read_field(source, table, &columns, lmax, mmax, &mut extent)?);
        if let absent @ 1.. = count - table.length(&columns)? {
            let name = &reading.found.metadata.fields[slot];
            reading.warn(format!(
                "{name} lacks {absent} of the {count} coefficients to lmax {lmax}; they are zero"
            ));
        }
    }
    extent.check()?;
    let real = &tables[picks[0]].1[1];
    reading.found.format = format!("healpy FITS, {}", real.element.name());
    reading.found.metadata.set_unit(real.unit.as_deref());
    Ok(alms)
}

fn pick(names: &[String], stated: Option<i64>, reading: &mut Reading) -> Result<Vec<usize>, Cause> {
    let count = names.len();
    let told = reading.options.field.is_some() || !reading.options.hdus.is_empty();
    if let Some(stated) = stated.filter(|&stated| !told && stated > count as i64) {
        refuse!(Truncated, "it has {count} of its {stated} tables of coefficients");
    }
    let roles: Option<Vec<usize>> = names.iter().map(|name| role(name, MODES)).collect();
    let by_name = fields::usual(MODES, count)
        .into_iter()
        .map(|usual| roles.as_ref()?.iter().position(|&role| MODES[role] == usual));
    let by_name: Option<Vec<usize>> = by_name.collect();
    if roles.is_some() && count <= 3 {
        let lone = (count == 1).then(|| vec![0]);
        if let Some(picks) = fields::asked(names, MODES, reading)?.or(by_name).or(lone) {
            fields::name_fields(names, &picks, MODES, reading);
            return Ok(picks);
        }
    }
    if count == 2 && !told {
        let [both, one] = ["0,1", "0"].map(|value| reading.options.spell("field", value));
        refuse!(
            Ambiguous,
            "two tables may be E, B, or T, E, B cut short: give {both} for E, B, or {one} for T"
        );
    }
    fields::pick_planes(count, MODES, reading)
}

fn read_field<T: Real>(
    source: &mut Source,
    table: &Columns,
    columns: &[&Column],
    lmax: usize,
    mmax: usize,
    extent: &mut Extent,
) -> Result<Alm<T>, Cause> {
    let mut alm = Alm::zeros(lmax, mmax)?;
    let values = alm.as_mut_slice();
    let mut seen: Vec<u64> = zeroed(values.len().div_ceil(64))?;
    table.scan(source, columns, |_, runs| {
        runs[1..].iter().for_each(|run| extent.include(run));
        for ((&index, &re), &im) in runs[0].iter().zip(&runs[1]).zip(&runs[2]) {
            let (l, m) = l_and_m(index)?;
            if l > lmax || m > mmax {
                refuse!(Malformed, "the file changed while it was read");
            }
            let at = m * (2 * lmax + 1 - m) / 2 + l;
            if !mark(&mut seen, at) {
                refuse!(Malformed, "it lists l = {l}, m = {m} twice");
            }
            if !(re.is_finite() && im.is_finite()) {
                refuse!(
                    Malformed,
                    "the coefficient with l = {l}, m = {m} is ({re:e}, {im:e}), not a usable number"
                );
            }
            values[at] = Complex::new(T::from_f64(re), T::from_f64(im));
        }
        Ok(())
    })?;
    Ok(alm)
}

pub(crate) fn write_alms<T: Real>(
    to: &mut Encoder,
    alms: &[Alm<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    Cards::empty_primary(metadata).write(to)?;
    let lone = fields::lone_name(metadata, alms.len()).filter(|name| MODES.contains(name));
    for (alm, name) in alms.iter().zip(fields::usual(MODES, alms.len())) {
        let (lmax, mmax) = (alm.lmax(), alm.mmax());
        let wide = (lmax as u64 + 1).pow(2) > i32::MAX as u64;
        let form = if to.size() == 4 { "E" } else { "D" };
        let index = ("index", if wide { "K" } else { "J" }, Some("l*l+l+m+1"));
        let columns = [index, ("real", form, metadata.unit()), ("imag", form, metadata.unit())];
        Cards::table(if wide { 8 } else { 4 } + 2 * to.size(), alm.as_slice().len(), &columns)
            .text("EXTNAME", lone.unwrap_or(name))
            .plain("MAX-LPOL", lmax)
            .plain("MAX-MPOL", mmax)
            .plain("NFIELDS", alms.len())
            .metadata(metadata)
            .write(to)?;
        for m in 0..=mmax {
            for (l, a) in (m as u64..).zip(alm.order(m)) {
                let index = l * l + l + m as u64 + 1;
                match wide {
                    true => to.bytes(&index.to_be_bytes())?,
                    false => to.bytes(&(index as u32).to_be_bytes())?,
                }
                to.values([a.re.to_f64(), a.im.to_f64()].into_iter())?;
            }
        }
        to.pad(BLOCK)?;
    }
    Ok(())
}
