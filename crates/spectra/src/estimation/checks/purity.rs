//! Whether purification works on the mask and the sky at hand. It is exact only for infinitely small pixels.

use super::{knox, noticeable};
use crate::estimation::plan::link::Link;
use crate::estimation::plan::measure::Measured;
use crate::estimation::power::cross_power;
use crate::estimation::table::{Part, Table};
use crate::simulation::correlated::draw_mixed;
use crate::{Error, Note, sky};
use ndarray::array;
use sht::{Arithmetic, Transform};

/// Purifies one sky that has a field's E and no B, and looks at the B that comes out.
pub(super) fn impure(link: Link, measured: &Measured) -> Result<Option<Note>, Error> {
    let (observer, workers, lmax) = (link.observers()[0], &link.plan.settings.workers, link.analysed());
    let (Some(mask), Some(_)) = (&observer.field.mask, &observer.purifier) else { return Ok(None) };
    let transform =
        Transform::builder(mask.grid(), lmax).workers(workers).arithmetic(Arithmetic::F32).build()?;
    let (ee, bb) = (&measured.pseudo.get(link.both([Part::E; 2]))[..=lmax], link.both([Part::PureB; 2]));
    // Single precision is enough, once the sky's unit is taken out.
    let peak = ee.iter().fold(f64::MIN_POSITIVE, |peak, cl| cl.max(peak));
    let mut alm = sky::zero_alm::<f32>(&transform, 2)?;
    draw_mixed(
        &Vec::from_iter(ee.iter().map(|cl| array![[(cl / peak).sqrt()]])),
        0,
        0,
        &mut alm[..1],
        workers,
    )?;
    let mut maps = transform.spin_synthesis(2, &alm)?;
    let mut observer = observer.clone();
    observer.field.already_masked = false;
    let Some(pure) = observer.sum(&transform, None, &mut maps, &mut alm)? else { return Ok(None) };

    let pseudo =
        cross_power(&pure, &pure, lmax, workers)?.iter().map(|cl| cl * peak / link.mean_weight()).collect();
    let leak = link.decouple([Part::PureB; 2], &Table::from_iter([(bb, pseudo)]))?;
    let (power, errors) = (measured.totals.get(bb), knox::errors(measured, bb)?);
    let mut spoiled =
        link.plan.bands.iter().enumerate().filter(|&(b, _)| noticeable(leak[b], power[b], errors[b]));
    let first = spoiled.next().map(|it| it.1);
    Ok(first.map(|first| Note::ImpureB {
        first: first.first(),
        last: spoiled.next_back().map_or(first, |it| it.1).last(),
    }))
}
