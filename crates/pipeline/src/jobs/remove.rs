//! A sky less its monopole and dipole.

use crate::context::Context;
use crate::error::{About, Error, Result};
use crate::history::derived;
use crate::input::Input;
use crate::options::mask::Weights;
use data::Sky;
use formats::Kind;
use sht::Real;
use spectra::{Fit, Remove};

/// Fits a monopole and a dipole to the pixels of the temperature that are seen, and subtracts them.
///
/// ```
/// let map: sht::Map = sht::Map::from_fn(&sht::Grid::healpix(4)?, |theta, _| 2.0 + 3.0 * theta.cos())?;
/// let (_, fit) = pipeline::remove_dipole(data::Sky::new(map)?).run()?;
/// assert!((fit.monopole() - 2.0).abs() < 1e-13 && (fit.dipole()[2] - 3.0).abs() < 1e-13);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn remove_dipole<'a, T: Real>(maps: impl Into<Input<'a, T>>) -> RemoveDipole<'a, T> {
    RemoveDipole { input: maps.into(), mask: None, monopole_only: false, context: Context::new() }
}

/// The options of [`remove_dipole`].
#[derive(Debug, Clone)]
#[must_use]
pub struct RemoveDipole<'a, T: Real = f64> {
    input: Input<'a, T>,
    mask: Option<Sky>,
    monopole_only: bool,
    context: Context,
}

shares!([T: Real] RemoveDipole<'_, T>: Job in context);

impl<T: Real> RemoveDipole<'_, T> {
    optional! {
        /// A map of weights for the fit, 0 where the sky is hidden.
        mask: Sky;
    }

    plain! {
        /// Whether to fit the monopole alone.
        monopole_only: bool;
    }

    /// What is left, and the fit. Fails if the first field is not a scalar, the mask is on another grid or in
    /// another frame, or too little sky is seen.
    pub fn run(self) -> Result<(Sky<T>, Fit)> {
        let mut run = self.context.start()?;
        let mut sky = self.input.sky(Kind::Map, &mut run)?.into_owned();
        if sky.fields()[0].spin() > 0 {
            let names = sky.component_names().join(", ");
            return Err(Error::Invalid(
                format!("expected I, or I, Q, U, but got {names}, which have no monopole or dipole").into(),
            ));
        }
        let (grid, name) = (sky.maps()?[0].grid().clone(), sky.name().to_owned());
        let weights = self.mask.map(|mask| Weights::new(mask, &grid, &name, &mut run)).transpose()?;
        weights.iter().try_for_each(|weights| weights.check_frame(sky.labels(), &mut run))?;
        let what = if self.monopole_only { Remove::Monopole } else { Remove::Dipole };
        let fit = spectra::remove(&mut sky.maps_mut()?[0], what, weights.as_ref().map(|it| &it.mask))
            .about(name)?;
        let labels = derived(sky.labels(), "remove_dipole", &[("removed", what.to_string())]);
        Ok((sky.with_labels(labels).with_notes(run.notes), fit))
    }
}
