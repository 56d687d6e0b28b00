//! This process's rank, from the variables that mpirun and srun set. No MPI library is linked.

use anyhow::{Context, Result};
use ensemble::Shard;
use std::{fs, thread};

/// Each launcher's names for the rank, the number of ranks, and the number on this machine. MPI's come first:
/// inside a Slurm job, mpirun's ranks inherit Slurm's variables from the one task that started them.
const LAUNCHERS: [[&str; 3]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"],
    ["PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_STEP_TASKS_PER_NODE"],
    ["SLURM_PROCID", "SLURM_NTASKS", "SLURM_TASKS_PER_NODE"],
];

/// Slurm numbers its batch, extern and interactive steps from here.
const SPECIAL_STEPS: u32 = 0xffff_fff0;

pub struct Launch {
    pub shard: Shard,
    /// The variable that gave the rank.
    pub source: &'static str,
    /// Ranks on this machine.
    neighbours: usize,
}

impl Launch {
    /// `None` unless a launcher started this process as one of its ranks.
    pub fn detect() -> Result<Option<Self>> {
        let variable = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
        for [rank, size, local] in LAUNCHERS {
            let (Some(index), Some(count)) = (variable(rank), variable(size)) else { continue };
            let shard = format!("{index}/{count}").parse::<Shard>();
            let shard = shard.with_context(|| format!("{rank} and {size} make no sense; give --shard"))?;
            // A batch script and an interactive shell are also "task 0 of N", but nobody runs the other N − 1.
            let step =
                variable("SLURM_STEP_ID").or(variable("SLURM_STEPID")).and_then(|id| id.parse::<u32>().ok());
            let in_step = step
                .map_or(size == "SLURM_STEP_NUM_TASKS" || variable("SLURM_JOB_ID").is_none(), |id| {
                    id < SPECIAL_STEPS
                });
            if rank == "SLURM_PROCID"
                && shard.index() == 0
                && (!in_step || variable("SLURM_PTY_PORT").is_some())
            {
                return Ok(None);
            }
            // Slurm writes 4(x2),3 for four tasks on each of two nodes and three on a third.
            let tasks = variable(local).or(variable("SLURM_STEP_TASKS_PER_NODE"));
            let neighbours = tasks.and_then(|tasks| tasks.split(['(', ',']).next()?.parse().ok());
            return Ok(Some(Self { shard, source: rank, neighbours: neighbours.unwrap_or(1).max(1) }));
        }
        Ok(None)
    }

    /// The cores that this rank may use, but no more than its share of the machine: launchers that bind no cores
    /// let every rank see them all.
    pub fn threads(&self) -> usize {
        let allowed = thread::available_parallelism().map_or(1, usize::from);
        let listed = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let machine = listed.lines().filter(|line| line.starts_with("processor")).count().max(allowed);
        (machine / self.neighbours).clamp(1, allowed)
    }
}
