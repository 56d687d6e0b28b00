//! Coefficients to a map and back, and maps to an equal-area layout and back.

use super::baseline::{FORCED, Kind, Row};
use super::errors::Errors;
use anyhow::{Result, ensure};
use projections::{Projection, Resampler, Sampling, matching_grid};
use sht::{
    Alm, Arithmetic, Budget, Complex, Grid, GridKind, InstructionSet, Map, Real, Rule, Transform,
    TransformBuilder,
};
use spectra::{Pair, Spectrum};

/// Random coefficients of unit variance, with none below l = `spin`.
fn white<T: Real>(lmax: usize, spin: usize, seed: u64) -> Result<Alm<T>> {
    let cl = (0..=lmax).map(|l| f64::from(l >= spin)).collect();
    Ok(spectra::draw(&Spectrum::new([(Pair::TT, cl)])?, lmax, seed)?.cast()?)
}

/// Synthesis and analysis of unit-variance coefficients, up to the grid's largest lmax.
fn coefficients<T: Real>(grid: &Grid, rule: Rule, spin: usize, set: InstructionSet) -> Result<Row> {
    round_trip::<T>(Transform::builder(grid, grid.max_lmax()).rule(rule).instruction_set(set).build()?, spin)
}

fn round_trip<T: Real>(transform: Transform, spin: usize) -> Result<Row> {
    let (grid, lmax, rule) = (transform.grid(), transform.lmax(), transform.rule());
    let fields = if spin == 0 { 1 } else { 2 };
    let drawn = (0..fields).map(|seed| white::<T>(lmax, spin, seed)).collect::<Result<Vec<_>>>()?;
    let mut maps = (0..fields).map(|_| Map::zeros(grid)).collect::<Result<Vec<_>, _>>()?;
    let mut found = (0..fields).map(|_| Alm::zeros(lmax, lmax)).collect::<Result<Vec<_>, _>>()?;
    let inputs: Vec<&[Complex<T>]> = drawn.iter().map(Alm::as_slice).collect();
    transform.synthesis_into(
        spin,
        &inputs,
        &mut maps.iter_mut().map(Map::as_mut_slice).collect::<Vec<_>>(),
    )?;
    let inputs: Vec<&[T]> = maps.iter().map(Map::as_slice).collect();
    transform.analysis_into(
        spin,
        &inputs,
        &mut found.iter_mut().map(Alm::as_mut_slice).collect::<Vec<_>>(),
    )?;

    let (method, kind) = match (rule, grid.kind()) {
        (Rule::Trapezoid, _) => ("trapezoid", Kind::Trapezoid),
        (_, GridKind::Healpix) => ("least squares", Kind::Rounding),
        _ => ("exact", Kind::Rounding),
    };
    let spin = if spin == 0 { String::new() } else { format!(", spin {spin}") };
    let precision = if size_of::<T>() == 4 { ", f32" } else { "" };
    let limit = if lmax < grid.max_lmax() { format!(", lmax {lmax}") } else { String::new() };
    let arithmetic = if transform.arithmetic() == Arithmetic::F32 { ", f32 arithmetic" } else { "" };
    Ok(Row {
        name: format!("{method}: {grid}{limit}{spin}{precision}{arithmetic}"),
        kind,
        errors: Errors::of_alms(&found, &drawn),
    })
}

/// A round trip with compressed panels. Fails if its errors pass 1.5 times those of its twin among the `dense` rows.
fn compressed<T: Real>(plan: TransformBuilder, spin: usize, dense: &[Row]) -> Result<Row> {
    let transform = plan.compress(Budget::Bytes(1 << 30)).build()?;
    ensure!(transform.compression().is_some_and(|held| held.compressed > 0), "{transform:?} has no tables");
    let Row { name, kind, errors } = round_trip::<T>(transform, spin)?;
    let is_close = |twin: &Row| errors.rms <= 1.5 * twin.errors.rms && errors.max <= 1.5 * twin.errors.max;
    ensure!(
        dense.iter().any(|row| row.name == name && is_close(row)),
        "{name}: compression leaves {errors:?}"
    );
    Ok(Row { name: name + ", compressed", kind, errors })
}

pub fn transforms(set: InstructionSet) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for rule in [Rule::Exact, Rule::Trapezoid] {
        for grid in
            [256, 1024, 2048].map(Grid::ecp).into_iter().chain([257, 1025, 2049].map(Grid::ecp_with_poles))
        {
            rows.push(coefficients::<f64>(&grid?, rule, 0, set)?);
        }
    }
    for (grid, spin) in [
        (Grid::ecp(512), 1),
        (Grid::ecp(2048), 2),
        (Grid::ecp_with_poles(513), 2),
        (Grid::ecp(512), 3),
        (Grid::gauss_legendre(2048), 0),
        (Grid::gauss_legendre(512), 2),
        (Grid::healpix(512), 0),
        (Grid::healpix(128), 2),
    ] {
        rows.push(coefficients::<f64>(&grid?, Rule::Exact, spin, set)?);
    }
    for (grid, spin) in [(Grid::ecp(2048), 0), (Grid::ecp(512), 2), (Grid::healpix(128), 0)] {
        rows.push(coefficients::<f32>(&grid?, Rule::Exact, spin, set)?);
    }
    let plan =
        |grid: Result<Grid, _>, lmax| grid.map(|grid| Transform::builder(&grid, lmax).instruction_set(set));
    // These take fewer rings, by FFT alone or by interpolation too.
    for (plan, spin) in [
        (plan(Grid::ecp(2048), 1023), 0),
        (plan(Grid::ecp_with_poles(2049), 800), 1),
        (plan(Grid::gauss_legendre(2048), 800), 0),
        (plan(Grid::healpix(512), 1024), 2),
    ] {
        rows.push(round_trip::<f64>(plan?.build()?, spin)?);
    }
    for (plan, spin) in [
        (plan(Grid::ecp(2048), 2047), 0),
        (plan(Grid::ecp(512), 511), 2),
        (plan(Grid::healpix(512), 1024), 0),
    ] {
        rows.push(round_trip::<f32>(plan?.arithmetic(Arithmetic::F32).build()?, spin)?);
    }
    rows.extend([
        compressed::<f64>(plan(Grid::ecp(2048), 2047)?, 0, &rows)?,
        compressed::<f64>(plan(Grid::healpix(512), 1024)?, 2, &rows)?,
        compressed::<f32>(plan(Grid::ecp(2048), 2047)?.arithmetic(Arithmetic::F32), 0, &rows)?,
    ]);
    let errors = crate::bench::healpix::distance_from_iterated(&Grid::healpix(256)?, 512)?;
    rows.push(Row {
        name: "one pass against iterating: HEALPix nside 256, noise".into(),
        kind: Kind::Rounding,
        errors,
    });
    Ok(rows)
}

/// At an odd size, so that every kernel has blocks left over.
pub fn instruction_sets() -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (spin, set) in [0, 2]
        .into_iter()
        .flat_map(|spin| InstructionSet::available().into_iter().map(move |set| (spin, set)))
    {
        let row = coefficients::<f64>(&Grid::ecp(601)?, Rule::Exact, spin, set)?;
        rows.push(Row { name: format!("{}{FORCED}{set}", row.name), ..row });
    }
    Ok(rows)
}

/// With white skies, which have as much power at the smallest scales as they can.
pub fn equal_area() -> Result<Vec<Row>> {
    let (grid, lmax) = (Grid::ecp(512)?, 511);
    let alms = [white(lmax, 0, 0)?, white(lmax, 2, 1)?, white(lmax, 2, 2)?];
    let sky = Transform::new(&grid, lmax)?.sky_synthesis(&alms)?;
    let (resampler, mut rows) = (Resampler::new(), Vec::new());
    let healpix = matching_grid(&grid, GridKind::Healpix)?;
    for (fields, name) in [(&sky[..1], "I"), (&sky[1..], "Q and U")] {
        let (back, _) = resampler.regrid(&resampler.regrid(fields, &healpix)?.0, &grid)?;
        let name = format!("equal area: {grid} to {healpix} and back, {name}");
        rows.push(Row { name, kind: Kind::Rounding, errors: Errors::of_maps(&back, fields) });
    }
    for projection in [Projection::Mollweide, Projection::CylindricalEqualArea] {
        for (sampling, word) in [(Sampling::Bilinear, "bilinear"), (Sampling::Harmonic, "harmonic")] {
            let resampler = Resampler::new().sampling(sampling);
            let (back, _) =
                resampler.unproject(&resampler.project(&sky[..1], projection, (1024, 2048))?.0, &grid)?;
            let name = format!("equal area: {grid} to {projection} 1024 × 2048 and back, {word}");
            rows.push(Row { name, kind: Kind::Interpolation, errors: Errors::of_maps(&back, &sky[..1]) });
        }
    }
    Ok(rows)
}
