//! From one or two skies, as maps or coefficients, to their spectra.

use super::{Outcome, Spectrum};
use crate::args::rule_name;
use crate::failure::{refuse_unused, wrong_call};
use crate::outputs::{derived, recording};
use crate::{console::Console, inputs, memory, power::Power};
use anyhow::{Context, Result, bail};
use formats::internal::preview;
use formats::{Contents, Document, Metadata};
use sht::{Alm, Map, Real, Transform};
use spectra::{Estimate, Mask, Note};

type File<T> = Document<Contents<T>>;

/// An estimate, with the mask that was used and the choices to record.
type Estimated = (Estimate, Option<Mask>, Vec<(&'static str, String)>);

impl Spectrum {
    pub(super) fn estimate<T: Real>(&self, mut files: Vec<File<T>>, console: &Console) -> Result<Outcome> {
        let mut lmax = usize::MAX;
        for file in &files {
            let name = file.path().display();
            lmax = lmax.min(match file.contents() {
                Contents::Maps(maps) => maps[0].grid().max_lmax(),
                Contents::Alms(alm) => alm[0].lmax(),
                Contents::Images(_) => {
                    bail!("{name} is an equal-area image: `fullsky project` puts it on a grid")
                }
                other => bail!("{name}: expected a map or coefficients, but the file holds {}", other.name()),
            });
            files[0].check_same_frame(file)?;
            inputs::warn_of_lone_stokes(file.path(), file.metadata(), console);
        }
        let lmax = self.lmax.unwrap_or(lmax);
        let metadata = match &mut files[..] {
            [first, second] => cross_metadata(first, second, console),
            _ => files[0].metadata().clone(),
        };
        let model = self.model(&metadata, &self.layout, console)?;

        let (estimate, mask, choices) =
            match files.iter().all(|file| matches!(file.contents(), Contents::Maps(_))) {
                true => self.of_maps(files, lmax, console)?,
                false => self.of_coefficients(files, lmax, console)?,
            };
        let mut records = self.estimation.records();
        for note in estimate.notes() {
            if note.is_warning() {
                console.warn(note)
            } else {
                console.note(note)
            }
            if let Note::Masked { .. } = note {
                records.push(("estimate", note.to_string()));
            }
        }
        let beams = self.beam.records().into_iter().map(|(key, value)| format!("{key} {value}"));
        records
            .extend(beams.reduce(|all, next| format!("{all}, {next}")).map(|beams| ("divided out", beams)));
        let choices = [vec![("lmax", lmax.to_string())], choices].concat();
        let metadata = derived(metadata, &self.input, "spectrum", &choices).with_record("lmax", lmax);
        let (power, windows) = (Power::of_estimate(&estimate)?, estimate.windows().cloned());
        Ok(Outcome { power, metadata: recording(metadata, records), model, windows, mask })
    }

    fn of_maps<T: Real>(&self, files: Vec<File<T>>, lmax: usize, console: &Console) -> Result<Estimated> {
        let files = files.into_iter().map(Document::into_maps).collect::<Result<Vec<_>, _>>()?;
        files.iter().try_for_each(|file| files[0].check_same_grid(file))?;
        let (grid, estimation) = (files[0].contents()[0].grid().clone(), &self.estimation);
        if self.reading.fields.ordering.is_some()
            && estimation.mask.is_some()
            && estimation.mask_ordering.is_none()
        {
            wrong_call!("--ordering is for the inputs alone: give --mask-ordering too");
        }
        let gaps: Vec<_> =
            files.iter().map(Document::contents).filter(|maps| inputs::missing(maps) > 0).collect();
        let masked = !gaps.is_empty() || estimation.mask.is_some() || estimation.latitude_cut.is_some();
        let corrected = masked && !estimation.pseudo;
        self.check_bands(corrected, masked && !corrected)?;
        refuse_unused(&[("--mask-out", self.mask_out.is_some() && !masked)], "nothing is masked")?;
        if corrected {
            refuse_unused(
                &self.analysis.flags(),
                "the correction for a mask sums the pixels in its own way",
            )?;
        }

        let transform = self.analysis.plan(&grid, lmax, None, console)?;
        let fields = files.iter().map(|file| file.contents().len()).max().unwrap_or(1);
        memory::reserve(self.bytes::<T>(&transform, fields, masked))?;

        let mask_file = estimation.read_mask(&grid, &self.input.display().to_string(), console)?;
        if let Some(mask_file) = &mask_file {
            files.iter().try_for_each(|file| file.check_same_frame(mask_file))?;
        }
        console.step("mask");
        // The estimator masks missing pixels by itself, but a taper or a file must have them beforehand.
        let gaps = gaps.into_iter().filter(|_| estimation.apodize.is_some() || self.mask_out.is_some());
        let gaps = gaps.map(|maps| Mask::from_missing(maps)).collect::<Result<Vec<_>, _>>()?;
        if !gaps.is_empty() {
            console.note("missing pixels are part of the mask");
        }
        let mask = estimation.mask(&grid, mask_file, gaps, console)?;
        let estimator =
            estimation.estimator(lmax, mask.clone(), &self.beam, Some(&grid), console)?.build()?;

        console.step("analysis");
        let mut skies: Vec<Vec<Map<T>>> = files.into_iter().map(Document::into_contents).collect();
        let estimate = match &mut skies[..] {
            [first, second] => estimator.between_maps(&transform, first, second),
            skies => {
                let mut alm =
                    skies[0].iter().map(|_| Alm::zeros(lmax, lmax)).collect::<Result<Vec<_>, _>>()?;
                estimator.of_maps_in_place(&transform, &mut skies[0], &mut alm)
            }
        };
        let rule = Vec::from_iter((!corrected).then(|| ("rule", rule_name(&transform).into())));
        Ok((estimate.with_context(|| self.names())?, mask, rule))
    }

    /// What an estimate from maps needs beside them.
    fn bytes<T: Real>(&self, transform: &Transform, fields: usize, masked: bool) -> u64 {
        let pixels = transform.grid().pixels();
        // A second sky has its own coefficients, and each of two is weighed in a copy.
        let copy =
            if masked || self.estimation.remove.is_some() { memory::maps::<T>(pixels, fields) } else { 0 };
        let second = if self.input2.is_some() { memory::alm::<T>(transform, fields) + copy } else { 0 };
        let weights = if masked { memory::maps::<f64>(pixels, 2) } else { 0 };
        memory::analysis::<T>(transform, fields) + second + weights
    }

    /// Refuses an estimate from maps whose headers already show that it cannot fit.
    pub(super) fn reserve_ahead<T: Real>(&self, console: &Console) -> Result<()> {
        let paths = [&self.input].into_iter().chain(&self.input2);
        let inputs: Option<Vec<_>> = paths.map(|path| preview(path, &self.options())).collect();
        let Some(inputs) = inputs.filter(|all| all.iter().all(|it| it.is_map && it.grid == all[0].grid))
        else {
            return Ok(());
        };
        let grid = &inputs[0].grid;
        // Flags that do not apply are named later, once it is known whether pixels are missing.
        let Ok(transform) = self.analysis.plan(grid, self.lmax.unwrap_or(grid.max_lmax()), None, console)
        else {
            return Ok(());
        };
        let fields = inputs.iter().map(|input| input.fields).max().unwrap_or(1);
        let masked = self.estimation.mask.is_some() || self.estimation.latitude_cut.is_some();
        memory::reserve(
            inputs.iter().map(memory::input::<T>).sum::<u64>() + self.bytes::<T>(&transform, fields, masked),
        )
    }

    /// A map beside coefficients is analysed first.
    fn of_coefficients<T: Real>(
        &self,
        files: Vec<File<T>>,
        lmax: usize,
        console: &Console,
    ) -> Result<Estimated> {
        let flags = [&self.estimation.mask_flags()[..], &[("--mask-out", self.mask_out.is_some())]];
        refuse_unused(&flags.concat(), "coefficients have no pixels to mask")?;
        self.check_bands(false, false)?;
        if files.iter().all(|file| matches!(file.contents(), Contents::Alms(_))) {
            refuse_unused(&self.analysis.flags(), "coefficients need no analysis")?;
        }
        let estimator = self.estimation.estimator(lmax, None, &self.beam, None, console)?.build()?;
        console.step("analysis");
        let coefficients = |file: File<T>| {
            let name = file.path().display().to_string();
            match file.into_contents() {
                Contents::Alms(alm) => Ok(alm),
                Contents::Maps(maps) if inputs::missing(&maps) == 0 => {
                    let transform = self.analysis.plan(maps[0].grid(), lmax, None, console)?;
                    memory::reserve(memory::analysis::<T>(&transform, maps.len()))?;
                    let (alm, convergence) = transform.sky_analysis(&maps).context(name)?;
                    console.convergence(&convergence);
                    Ok(alm)
                }
                _ => bail!("{name} has missing pixels, so the other input must be a map too"),
            }
        };
        let skies = files.into_iter().map(coefficients).collect::<Result<Vec<_>>>()?;
        let estimate = match &skies[..] {
            [first, second] => estimator.between_alm(first, second),
            _ => estimator.of_alm(&skies[0]),
        };
        Ok((estimate.with_context(|| self.names())?, None, Vec::new()))
    }

    /// Refuses, before the work, the outputs that need bands where there will be none.
    fn check_bands(&self, corrected: bool, uncorrected: bool) -> Result<()> {
        let windows = ("--windows", self.windows.is_some());
        if !corrected && self.estimation.bin.is_none() {
            refuse_unused(&[windows, ("--errors", self.errors)], "there are no bands; give --bin")?;
        }
        refuse_unused(&[(windows.0, windows.1 && uncorrected)], "a pseudo-spectrum has no windows")
    }

    fn names(&self) -> String {
        let first = self.input.display();
        self.input2.as_ref().map_or(first.to_string(), |second| format!("{first} and {}", second.display()))
    }
}

/// The header of a cross-spectrum. A second sky in another unit of temperature is converted to the first's.
fn cross_metadata<T: Real>(first: &File<T>, second: &mut File<T>, console: &Console) -> Metadata {
    let (ours, theirs, name) =
        (first.metadata(), second.metadata().clone(), second.path().display().to_string());
    let metadata =
        Metadata::new().with_frame(ours.frame().or(theirs.frame())).with_record("second input", &name);
    let [unit, other] = [ours, &theirs].map(|metadata| metadata.unit().unwrap_or("no stated unit"));
    match ours.microkelvin().zip(theirs.microkelvin()).map(|(to, from)| from / to) {
        Some(factor) if factor != 1.0 => {
            console.note(format!("{name} is converted from {other} to {unit}"));
            match second.contents_mut() {
                Contents::Alms(alm) => alm.iter_mut().for_each(|field| field.scale(|_| factor)),
                Contents::Maps(maps) => {
                    let pixels = maps.iter_mut().flat_map(Map::as_mut_slice);
                    pixels.for_each(|pixel| *pixel = T::from_f64(pixel.to_f64() * factor));
                }
                _ => {}
            }
        }
        None if unit != other => return metadata.with_record("units", format!("{unit} times {other}")),
        _ => {}
    }
    metadata.with_unit(ours.unit())
}
