//! A file that is to be read, and what its reader is told.

use crate::context::{Context, Job, Run};
use crate::error::{Error, Result};
use data::{Data, Note, Power, Sky, Topic};
use formats::internal::{Format, Preview, format_of, preview, read_as_mask};
use formats::{ClKind, ClUnit, Contents, Document, Kind, NpyGrid, Ordering, ReadOptions, Summary};
use sht::{Grid, Real};
use spectra::Beam;
use std::path::{Path, PathBuf};

/// A file, with whatever it leaves open settled. Any job takes one as its input, and reads it only once the
/// header shows that the whole job fits in memory.
///
/// Reading fails if the file is missing, damaged, ambiguous or of the wrong kind, or an option has no say in it.
///
/// ```no_run
/// let q = pipeline::File::new("planck.fits").field("Q").read_sky::<f32>()?;
/// # Ok::<(), pipeline::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct File {
    path: PathBuf,
    field: Option<String>,
    hdus: Vec<usize>,
    array: Option<String>,
    npy_grid: Option<NpyGrid>,
    ordering: Option<Ordering>,
    mmax: Option<usize>,
    cl_kind: Option<ClKind>,
    cl_columns: Option<String>,
    cl_unit: Option<ClUnit>,
    shares_layout: bool,
    is_mask: bool,
    /// Whether that mask's options begin with `pol_`.
    is_for_polarisation: bool,
    context: Context,
}

impl Job for File {
    fn context_mut(&mut self) -> &mut Context {
        &mut self.context
    }
}

impl File {
    /// Leaves everything to the file.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..Self::default() }
    }

    /// Which columns, planes or tables to read, as [`ReadOptions::field`] takes them.
    pub fn field<'a>(self, fields: impl Into<Option<&'a str>>) -> Self {
        Self { field: fields.into().map(str::to_owned), ..self }
    }

    /// A spectrum's columns from the left, as [`ReadOptions::cl_columns`] takes them.
    pub fn cl_columns<'a>(self, names: impl Into<Option<&'a str>>) -> Self {
        Self { cl_columns: names.into().map(str::to_owned), ..self }
    }

    /// Which HDU of a FITS file to read, with 0 for the primary. The default is the first that has data.
    pub fn hdu(self, hdu: impl Into<Option<usize>>) -> Self {
        self.hdus(hdu.into())
    }

    /// [`File::hdu`] for a sky with one field in each of several.
    pub fn hdus(self, hdus: impl IntoIterator<Item = usize>) -> Self {
        Self { hdus: hdus.into_iter().collect(), ..self }
    }

    /// Which arrays of a `.npz` to read, as [`ReadOptions::array`] takes them.
    pub fn array<'a>(self, names: impl Into<Option<&'a str>>) -> Self {
        Self { array: names.into().map(str::to_owned), ..self }
    }

    optional! {
        /// Where the rows of a map lie, in a `.npy` that does not record it.
        npy_grid: NpyGrid;
        /// The order of a HEALPix map, whatever it says.
        ordering: Ordering;
        /// The mmax of coefficients in a `.npy` that does not record it.
        mmax: usize;
        /// Whether a spectrum holds C_l or D_l, whatever it says.
        cl_kind: ClKind;
        /// The unit that a spectrum is in, whatever it says. It is then converted to µK².
        cl_unit: ClUnit;
    }

    plain! {
        /// Whether the three options of a spectrum may be meant for another file, if this one holds a sky.
        #[doc(hidden)]
        shares_layout: bool;
    }

    /// Maps, images or coefficients, in the precision `T`.
    pub fn read_sky<T: Real>(&self) -> Result<Sky<T>> {
        self.sky(None, &mut self.context.start_alone()?)
    }

    /// [`File::read_sky`] for a file that must hold maps or images.
    pub fn read_map<T: Real>(&self) -> Result<Sky<T>> {
        self.sky(Some(Kind::Map), &mut self.context.start_alone()?)
    }

    /// [`File::read_sky`] for a file that must hold coefficients.
    pub fn read_alm<T: Real>(&self) -> Result<Sky<T>> {
        self.sky(Some(Kind::Alm), &mut self.context.start_alone()?)
    }

    /// A spectrum or band powers.
    pub fn read_power(&self) -> Result<Power> {
        let mut run = self.context.start_alone()?;
        match self.read::<f32>(Some(Kind::Spectrum), &mut run)? {
            Data::Power(power) => Ok(power.with_notes(run.notes)),
            Data::Sky(sky) => Err(self.holds("a spectrum", sky.values().name())),
        }
    }

    /// A tabulated B_l from l = 0: one list, or one for T and one for E and B. Also the notes on its reading.
    pub fn read_beam(&self) -> Result<(Vec<Vec<f64>>, Vec<Note>)> {
        let mut run = self.context.start_alone()?;
        Ok((self.beam_tables(&mut run)?, run.notes))
    }

    /// What the file holds and how it will be read, for people. Also the warnings that reading it gives.
    pub fn inspect(&self) -> Result<(Summary, Vec<Note>)> {
        let mut run = self.context.start_alone()?;
        let summary = formats::inspect(&self.path, &self.options(&run))?;
        let says = |name, text| summary.get(name).is_some_and(|value| value.contains(text));
        let options = [
            ("field", self.field.is_some() && summary.get("fields").is_none()),
            ("hdu", !self.hdus.is_empty() && !says("format", "FITS")),
            ("array", self.array.is_some() && !says("format", "npz")),
            (
                "npy_grid",
                self.npy_grid.is_some() && (says("format", "FITS") || summary.get("grid").is_none()),
            ),
            ("ordering", self.ordering.is_some() && !says("grid", "HEALPix")),
            ("mmax", self.mmax.is_some_and(|mmax| summary.get("mmax") != Some(&mmax.to_string()))),
        ];
        run.ignores(&options, format!("it changes nothing in how {} is read", self.name()))?;
        if summary.get("spectra").is_none() {
            run.ignores(&self.layout(), format!("{} is not a spectrum", self.name()))?;
        }
        summary.warnings().iter().for_each(|warning| run.warn(Topic::Reading, warning.as_str()));
        Ok((summary, run.notes))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// Reads it as a mask, which has one field and options of its own names.
    pub(crate) fn mask(&self, run: &mut Run) -> Result<Sky> {
        Self { is_mask: true, ..self.clone() }.sky(Some(Kind::Map), run)
    }

    pub(crate) fn for_polarisation(self) -> Self {
        Self { is_for_polarisation: true, ..self }
    }

    pub(crate) fn chosen_field(&self) -> Option<&str> {
        self.field.as_deref()
    }

    /// The built-in spectrum of this name. A file of the same name is reached as `./lcdm`.
    pub(crate) fn built_in(&self, run: &mut Run) -> Result<Option<Power>> {
        let Some(power) = self.path.to_str().and_then(Power::built_in) else { return Ok(None) };
        let sky = [
            ("field", self.field.is_some()),
            ("hdu", !self.hdus.is_empty()),
            ("array", self.array.is_some()),
            ("npy_grid", self.npy_grid.is_some()),
            ("ordering", self.ordering.is_some()),
            ("mmax", self.mmax.is_some()),
        ];
        let layout = self.layout().map(|(name, given)| (name, given && !self.shares_layout));
        run.ignores(&[&sky[..], &layout].concat(), format!("{} is built in", self.name()))?;
        Ok(Some(power))
    }

    /// The size of its maps or images, if the header tells it.
    pub(crate) fn preview(&self, prefer: Option<Kind>, run: &Run) -> Option<Preview> {
        preview(&self.path, &self.options(run).prefer(prefer))
    }

    /// `prefer` settles a bare array that could be either of two things.
    pub(crate) fn read<T: Real>(&self, prefer: Option<Kind>, run: &mut Run) -> Result<Data<T>> {
        runtime::internal::stage("reading")?;
        let options = self.options(run).prefer(prefer);
        let file = if self.is_mask {
            read_as_mask(&self.path, &options)
        } else {
            formats::read(&self.path, &options)
        }?;
        self.check(&file, run)?;
        run.tell(file.notes());
        Ok(file.into_data()?)
    }

    pub(crate) fn sky<T: Real>(&self, kind: Option<Kind>, run: &mut Run) -> Result<Sky<T>> {
        let expected =
            kind.map_or("a sky", |kind| if kind == Kind::Alm { "harmonic coefficients" } else { "a map" });
        match self.read(kind, run)? {
            Data::Sky(sky) if kind.is_none_or(|kind| (kind == Kind::Alm) == sky.alms().is_ok()) => {
                Ok(sky.with_notes(run.notes.clone()))
            }
            Data::Sky(sky) => Err(self.holds(expected, sky.values().name())),
            Data::Power(_) => Err(self.holds(expected, "a spectrum")),
        }
    }

    /// A spectrum at every l. Band powers are refused, with their first gap.
    pub(crate) fn spectrum(&self, run: &mut Run) -> Result<Power> {
        let file = formats::read_spectrum(&self.path, &self.options(run))?;
        run.tell(file.notes());
        Ok(Power::from(file.contents().clone())
            .with_potential(file.potential().cloned())
            .with_labels(file.labels()))
    }

    pub(crate) fn beam(&self, run: &mut Run) -> Result<Beam> {
        let mut tables = self.beam_tables(run)?.into_iter();
        Ok(Beam::tabulated(tables.next().unwrap_or_default(), tables.next())?)
    }

    fn beam_tables(&self, run: &mut Run) -> Result<Vec<Vec<f64>>> {
        let file = formats::read_beam(&self.path, &self.options(run))?;
        run.tell(file.notes());
        let mut tables = file.into_contents();
        if tables.len() > 2 && tables[1] != tables[2] {
            run.warn(
                Topic::Beam,
                format!("{}: its beams for E and B differ; E's is used for both", self.name()),
            );
        }
        tables.truncate(2);
        Ok(tables)
    }

    fn holds(&self, expected: &'static str, found: &'static str) -> Error {
        data::Error::wrong_kind(&self.name(), expected, found).into()
    }

    fn options(&self, run: &Run) -> ReadOptions {
        let options = ReadOptions::new()
            .spelling(run.spelling().into())
            .prefix(self.is_mask.then_some(if self.is_for_polarisation { "pol-mask" } else { "mask" }));
        let options = options.field(self.field.as_deref()).hdus(self.hdus.iter().copied());
        let options = options.array(self.array.as_deref()).npy_grid(self.npy_grid);
        let options = options.ordering(self.ordering).mmax(self.mmax);
        options.cl_kind(self.cl_kind).cl_columns(self.cl_columns.as_deref()).cl_unit(self.cl_unit)
    }

    fn layout(&self) -> [(&'static str, bool); 3] {
        [
            ("cl_kind", self.cl_kind.is_some()),
            ("cl_columns", self.cl_columns.is_some()),
            ("cl_unit", self.cl_unit.is_some()),
        ]
    }

    /// Refuses the options that had no say in how the file was read.
    fn check<T: Real>(&self, file: &Document<Contents<T>>, run: &mut Run) -> Result<()> {
        let (name, contents) = (self.name(), file.contents());
        let holds = format!("{name} holds {}", contents.name());
        let is_sky = matches!(contents, Contents::Maps(_) | Contents::Images(_) | Contents::Alms(_));
        let grid = if let Contents::Maps(maps) = contents { Some(maps[0].grid()) } else { None };
        let [hdu, array, npy_grid, ordering] = match self.is_mask {
            true if self.is_for_polarisation => {
                ["pol_mask_hdu", "pol_mask_array", "mask_npy_grid", "mask_ordering"]
            }
            true => ["mask_hdu", "mask_array", "mask_npy_grid", "mask_ordering"],
            false => ["hdu", "array", "npy_grid", "ordering"],
        };
        let is = |format| format_of(file) == Some(format);
        run.ignores(&[("field", self.field.is_some() && !is_sky && !self.is_mask)], holds.as_str())?;
        run.ignores(
            &[(hdu, !self.hdus.is_empty() && !is(Format::Fits))],
            format!("{name} is not a FITS file"),
        )?;
        run.ignores(
            &[(array, self.array.is_some() && !is(Format::Npz))],
            format!("{name} is not a .npz file"),
        )?;
        let is_bare = !is(Format::Fits) && grid.is_some() && file.metadata().creator().is_none();
        run.ignores(
            &[(npy_grid, self.npy_grid.is_some() && !is_bare)],
            format!("{name} is not a bare array of pixels"),
        )?;
        let unordered = self.ordering.is_some() && grid.and_then(Grid::nside).is_none();
        run.ignores(&[(ordering, unordered)], format!("{name} is not a HEALPix map"))?;
        match contents {
            Contents::Alms(alm) => {
                let differs = self.mmax.is_some_and(|mmax| mmax != alm[0].mmax());
                run.ignores(&[("mmax", differs)], format!("{name} says that its mmax is {}", alm[0].mmax()))?;
            }
            _ => run.ignores(&[("mmax", self.mmax.is_some())], holds.as_str())?,
        }
        if is_sky && !self.shares_layout { run.ignores(&self.layout(), holds) } else { Ok(()) }
    }
}
