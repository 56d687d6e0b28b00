use crate::{merge, records, run, small};
use ensemble::{Configuration, Error, Plan, Shard, Statistics};
use ndarray::{Array2, Axis};
use sht::{Angle, Grid, Map, Transform};
use spectra::{Beam, Estimator, Mask, Pair, Remove, Simulation, Spectrum};
use tempfile::tempdir;

fn statistics(plan: &Plan, count: u64) -> Statistics {
    let mut statistics = Statistics::new(plan.configuration());
    plan.run(0..count, |_, _| Ok(None), |record| statistics.add(&record)).unwrap();
    statistics
}

#[test]
fn a_realization_is_the_simulation_s_sky_and_the_estimator_s_spectrum() {
    let (grid, model) = (Grid::healpix(8).unwrap(), Spectrum::lcdm());
    let beam = Beam::gaussian(Angle::from_degrees(5.0)).unwrap();
    let mask = Mask::latitude_cut(&grid, Angle::from_degrees(15.0))
        .unwrap()
        .apodized(Angle::from_degrees(20.0), 1)
        .unwrap();
    let builder = Configuration::builder(&grid, &model, 0).pol(true).beam(beam.clone()).pixel_window(true);
    let configuration = builder.noise(50.0).mask(mask.clone()).remove(Remove::Dipole).build().unwrap();
    let plan = Plan::new(&Configuration::from_bytes(&configuration.to_bytes()).unwrap(), 2)
        .unwrap()
        .with_seed(7)
        .unwrap();

    let transform = Transform::new(&grid, 16).unwrap();
    let simulation = Simulation::builder(&model, 16, 7)
        .pol(true)
        .beam(beam.clone())
        .pixel_window(&grid)
        .noise(50.0)
        .build()
        .unwrap();
    let estimator = Estimator::builder(16)
        .beam(beam)
        .pixel_window(&grid)
        .mask(mask)
        .remove(Remove::Dipole)
        .build()
        .unwrap();
    let observe = |k, maps: &[Map]| {
        assert_eq!(maps, simulation.maps(&transform, k).unwrap());
        Ok::<_, Error>(Some(ndarray::arr1(&[k as f64]).into_dyn()))
    };
    let mut kept = Vec::new();
    plan.run([3, 0, 1 << 50, 9], observe, |record| {
        kept.push(record);
        Ok(())
    })
    .unwrap();
    assert_eq!(kept.len(), 4);
    for record in kept {
        let estimate = estimator
            .of_maps::<f64>(&transform, &simulation.maps(&transform, record.realization()).unwrap())
            .unwrap();
        assert!(record.cl().iter().eq(estimate.iter().flat_map(|(_, cl)| cl)));
        assert_eq!(
            (configuration.l(), record.statistic().unwrap()[[0]]),
            (estimate.l(), record.realization() as f64)
        );
    }
}

#[test]
fn no_sharding_or_thread_count_changes_a_bit_of_the_merge() {
    let configuration = small().pol(true).noise(100.0).build().unwrap();
    let merged = [(1, 1), (1, 3), (7, 2)].map(|(shards, threads)| {
        let path = tempdir().unwrap();
        (0..shards).rev().for_each(|index| {
            drop(run(path.path(), &configuration, 40, Shard::new(index, shards).unwrap(), threads))
        });
        let merge = merge(path.path()).covariance(true);
        let statistics = merge.statistics().unwrap();
        (
            records(&merge),
            statistics.mean().to_owned(),
            statistics.scatter(),
            statistics.covariance().unwrap(),
        )
    });
    assert!(merged[0] == merged[1] && merged[0] == merged[2]);

    let (records, mean, scatter, covariance) = &merged[0];
    let rows =
        Array2::from_shape_vec((40, 36), records.iter().flat_map(|record| record.cl().to_owned()).collect())
            .unwrap();
    let direct_mean = rows.mean_axis(Axis(0)).unwrap();
    let centred = &rows - &direct_mean;
    let direct = centred.t().dot(&centred) / 39.0;
    for (i, (mean, scatter)) in mean.iter().zip(scatter).enumerate() {
        let sigma = |i: usize| direct[[i, i]].sqrt();
        assert!(
            (mean - direct_mean[i]).abs() <= 4e-15 * sigma(i)
                && (scatter - sigma(i)).abs() <= 2e-15 * sigma(i)
        );
        assert!((0..36).all(|j| (covariance[[i, j]] - direct[[i, j]]).abs() <= 2e-15 * sigma(i) * sigma(j)));
    }
}

#[test]
fn the_scatter_is_cosmic_variance() {
    let (model, count) = (Spectrum::lcdm(), 4000);
    let configuration = Configuration::builder(&Grid::ecp(24).unwrap(), &model, 1).build().unwrap();
    let scatter = statistics(&Plan::new(&configuration, 1).unwrap(), count).scatter();
    let deviation = |l: usize| {
        let modes = (2 * l + 1) as f64;
        let ratio = scatter[[0, l]] / ((2.0 / modes).sqrt() * model.cl(Pair::TT).unwrap()[l]);
        // The standard error of a standard deviation, with χ²'s excess kurtosis of 12/modes.
        (ratio - 1.0) / ((2.0 + 12.0 / modes) / (4 * count) as f64).sqrt()
    };
    let chi2: f64 = (2..24).map(|l| deviation(l).powi(2)).sum();
    assert!((7.0..48.0).contains(&chi2), "χ² = {chi2} for 22 multipoles");
}

#[test]
fn the_mean_tends_to_what_the_plan_expects() {
    let grid = Grid::ecp(24).unwrap();
    let builder = Configuration::builder(&grid, &Spectrum::lcdm(), 1)
        .pol(true)
        .beam(Beam::gaussian(Angle::from_degrees(8.0)).unwrap());
    let masked = builder.clone().mask(Mask::latitude_cut(&grid, Angle::from_degrees(20.0)).unwrap()).bin(2);
    assert!(
        Plan::new(&masked.clone().pseudo(true).build().unwrap(), 1).unwrap().expected().unwrap().is_none()
    );
    for builder in [builder.lmax(12).noise(20.0).bin(1), masked.clone(), masked.keep_beam(true)] {
        let plan = Plan::new(&builder.build().unwrap(), 1).unwrap();
        let statistics = statistics(&plan, 300);
        let chi2 =
            ((plan.expected().unwrap().unwrap() - statistics.mean()) / statistics.scatter()).pow2().sum()
                * 300.0;
        assert!((35.0..110.0).contains(&chi2), "{}: χ² = {chi2} for 66 values", plan.configuration());
    }
}

#[test]
fn the_first_error_stops_a_run_and_comes_back() {
    let (plan, mut kept) = (Plan::new(&small().build().unwrap(), 2).unwrap(), Vec::new());
    let observe = |k, _: &[Map]| if k == 5 { Err(Error::Invalid("five".into())) } else { Ok(None) };
    let stopped = plan.run(0.., observe, |record| {
        kept.push(record.realization());
        Ok(())
    });
    assert_eq!(stopped.unwrap_err().to_string(), "five");
    assert!((0..5).all(|k| kept.contains(&k)) && !kept.contains(&5));
}

#[test]
fn statistics_refuse_repeats_and_strangers_and_configurations_refuse_nonsense() {
    let configuration = small().build().unwrap();
    let run = |seed, realizations: [u64; 2]| {
        let mut statistics = Statistics::new(&configuration);
        Plan::new(&configuration.with_seed(seed), 1)?.run(
            realizations,
            |_, _| Ok(None),
            |record| statistics.add(&record),
        )
    };
    assert!(
        run(1, [0, 5]).is_ok()
            && run(1, [5, 5]).is_err()
            && run(1, [5, 0]).is_err()
            && run(2, [0, 5]).is_err()
    );
    let elsewhere = Mask::latitude_cut(&Grid::ecp(7).unwrap(), Angle::from_degrees(20.0)).unwrap();
    for builder in [
        small().lmax(6),
        small().bin(0),
        small().bands(vec![]),
        small().noise(-1.0),
        small().pixel_window(true),
        small().mask(elsewhere),
    ] {
        assert!(builder.build().is_err());
    }
    assert!(["2/2", "0/0", "1", "-1/2", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
}
