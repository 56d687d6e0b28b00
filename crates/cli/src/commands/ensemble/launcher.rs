//! This process's rank, from the variables that mpirun and srun set. No MPI library is linked.

use crate::console::Console;
use anyhow::{Context, Result, bail};
use ensemble::Shard;
use std::io::{IsTerminal, stdin};
use std::{fs, thread};

/// Each launcher's names for the rank, the number of ranks, and the number on this machine. Slurm's come last:
/// inside a Slurm job, mpirun's ranks inherit them from the one task that started them.
const LAUNCHERS: [[&str; 3]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"],
    ["PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "SLURM_STEP_TASKS_PER_NODE"],
    ["SLURM_PROCID", "SLURM_NTASKS", "SLURM_TASKS_PER_NODE"],
];

/// Ranks that can come with no size that is known here.
const BARE_RANKS: [&str; 7] = [
    "PALS_RANKID",
    "PMIX_RANK",
    "PMI_RANK",
    "PMI_ID",
    "ALPS_APP_PE",
    "OMPI_COMM_WORLD_RANK",
    "FLUX_TASK_RANK",
];

/// Slurm numbers its batch, extern and interactive steps from here.
const SPECIAL_STEPS: u32 = 0xffff_fff0;

pub struct Launch {
    pub shard: Shard,
    /// Ranks on this machine.
    pub neighbours: usize,
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Launch {
    /// `None` unless a launcher started this process as one of its ranks. Fails if it did, but gave no size.
    pub fn detect(console: &Console) -> Result<Option<Self>> {
        let given = |names: [&'static str; 3]| Some((names, variable(names[0])?, variable(names[1])?));
        let Some(([rank, size, local], index, count)) = LAUNCHERS.into_iter().find_map(given) else {
            return check_bare_ranks(console).map(|()| None);
        };
        let shard = format!("{index}/{count}").parse::<Shard>();
        let shard = shard.with_context(|| format!("{rank} and {size} make no sense; give --shard"))?;
        // A batch script and an interactive shell are also "task 0 of N", but nobody runs the other N − 1.
        let is_slurms = rank == "SLURM_PROCID" || rank == "PMI_RANK" && is_slurms_pmi(&count);
        if is_slurms && shard.index() == 0 && (is_shell() || rank == "SLURM_PROCID" && !is_step()) {
            if is_shell() && shard.shards() > 1 && variable("PMIX_RANK").is_none_or(|rank| rank == "0") {
                console.note(format!(
                    "a shell's command runs alone, not as task {shard}: it makes every realization"
                ));
                return Ok(None);
            }
            return check_bare_ranks(console).map(|()| None);
        }
        // Slurm's variables may be those of the daemon that started another launcher's ranks.
        if let Some(other) = bare_rank().filter(|other| rank == "SLURM_PROCID" && other.1 != index) {
            bail!("{} is {}, but {rank} is {index}: give --shard I/N", other.0, other.1);
        }
        if shard.index() == 0 && shard.shards() > 1 {
            console.note(format!("{} ranks share the work, by {rank}", shard.shards()));
        }
        // Slurm writes 4(x2),3 for four tasks on each of two nodes and three on a third.
        let tasks = [local, "PMI_LOCAL_SIZE", "SLURM_STEP_TASKS_PER_NODE"].into_iter().find_map(variable);
        let neighbours = tasks.and_then(|tasks| tasks.split(['(', ',']).next()?.parse().ok());
        Ok(Some(Self { shard, neighbours: neighbours.unwrap_or(1).max(1) }))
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

fn bare_rank() -> Option<(&'static str, String)> {
    BARE_RANKS.into_iter().find_map(|name| Some((name, variable(name)?)))
}

/// Rank 0 may be the only one, so it is only warned.
fn check_bare_ranks(console: &Console) -> Result<()> {
    match bare_rank() {
        Some((name, rank)) if rank == "0" => {
            console.warn(format!(
                "{name} gives no number of ranks, so this one makes every realization; give --shard I/N"
            ));
        }
        Some((name, rank)) => {
            bail!("{name} is {rank}, but nothing gives the number of ranks: give --shard ${name}/N")
        }
        None => {}
    }
    Ok(())
}

/// Whether the PMI variables, with this `size`, come from `srun --mpi=pmi2` rather than from an mpiexec inside the job.
fn is_slurms_pmi(size: &str) -> bool {
    ["MPI_LOCALNRANKS", "PALS_RANKID"].map(variable) == [None, None]
        && variable("SLURM_STEP_NUM_TASKS").or(variable("SLURM_NTASKS")).as_deref() == Some(size)
}

/// Whether srun started a step, as it does not for a batch script or salloc's shell.
fn is_step() -> bool {
    match variable("SLURM_STEP_ID").or(variable("SLURM_STEPID")).and_then(|id| id.parse::<u32>().ok()) {
        Some(id) => id < SPECIAL_STEPS,
        None => variable("SLURM_STEP_NUM_TASKS").is_some() || variable("SLURM_JOB_ID").is_none(),
    }
}

/// Whether Slurm's task is a shell on a terminal, in which this command was typed. `SLURM_PTY_PORT` alone does not
/// tell: every step and batch job that is started from such a shell inherits it, but has no terminal.
fn is_shell() -> bool {
    let on_terminal = |task: String| {
        let input = fs::read_link(format!("/proc/{task}/fd/0"));
        task != std::process::id().to_string() && input.is_ok_and(|input| input.starts_with("/dev/pts"))
    };
    variable("SLURM_PTY_PORT").is_some()
        && (variable("SLURM_STEP_NUM_TASKS").is_none()
            || variable("SLURM_TASK_PID").map_or_else(|| stdin().is_terminal(), on_terminal))
}
