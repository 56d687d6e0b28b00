//! A plan's transforms, whose compressed tables are made only once a sky needs them.

use crate::{Configuration, Error};
use runtime::Workers;
use runtime::internal::stage;
use sht::{Budget, Transform};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug)]
pub(crate) struct Transforms {
    /// One for each of the configuration's grids.
    pub dense: Arc<[Transform]>,
    compressed: Mutex<Option<Arc<[Transform]>>>,
}

fn plans(configuration: &Configuration, workers: &Workers) -> Result<Vec<Transform>, Error> {
    let plan = |grid| {
        let builder = Transform::builder(grid, configuration.lmax()).rule(configuration.rule());
        Ok(builder.arithmetic(configuration.arithmetic()).workers(workers).build()?)
    };
    configuration.grids().into_iter().map(plan).collect()
}

impl Transforms {
    pub fn new(configuration: &Configuration, workers: &Workers) -> Result<Self, Error> {
        Ok(Self { dense: plans(configuration, workers)?.into(), compressed: Mutex::default() })
    }

    pub fn without_tables(self) -> Self {
        Self { compressed: Mutex::default(), ..self }
    }

    /// Those that make the skies. Grids share any budget equally. `all` the threads make the tables, which must leave
    /// `reserved` bytes free.
    pub fn ready(
        &self,
        configuration: &Configuration,
        all: &Workers,
        reserved: u64,
    ) -> Result<Arc<[Transform]>, Error> {
        let Some(budget) = configuration.budget() else { return Ok(self.dense.clone()) };
        let mut compressed = self.compressed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(made) = &*compressed {
            return Ok(made.clone());
        }
        stage("compressing")?;
        let mut plans = plans(configuration, self.dense[0].workers())?;
        for plan in &mut plans {
            sht::internal::compress_with(
                plan,
                Budget::Bytes(budget / self.dense.len() as u64),
                reserved,
                all,
            )?;
        }
        Ok(compressed.insert(plans.into()).clone())
    }
}
