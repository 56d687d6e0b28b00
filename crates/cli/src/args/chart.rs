//! Pictures of spectra.

use super::ClArgs;
use crate::console::Console;
use anyhow::Result;
use clap::Args;
use data::Power;
use formats::Staged;
use pipeline::{Error, File, Job, Model, Plot, internal::Picture};
use sht::Real;
use spectra::Weight;
use std::path::PathBuf;

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Picture")]
pub struct ChartArgs {
    /// A line of text above the picture
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The picture's width, from 200 to 8192 [default: 1600]
    #[arg(long, value_name = "PIXELS", value_parser = clap::value_parser!(u16).range(200..=8192))]
    pub width: Option<u16>,
    /// A spectrum to draw too, with its cosmic variance [default: a built-in one that the input records]
    #[arg(long, value_name = "FILE|lcdm|scdm|none")]
    pub model: Option<PathBuf>,
    /// Logarithmic axes for a spectrum, or colours for a map
    #[arg(long)]
    pub log: bool,
    /// Whether a spectrum is drawn as C_l or as D_l [default: dl]
    #[arg(long, value_name = "cl|dl")]
    pub power: Option<Weight>,
}

impl ChartArgs {
    /// Reads the file of `--model`, to which `layout` applies.
    pub fn model(&self, layout: &ClArgs, console: &Console) -> Result<Option<Power>> {
        let Some(name) = self.model.as_ref().filter(|name| name.as_os_str() != "none") else {
            return layout.refuse("no spectrum file is read").map(|()| None);
        };
        Ok(Some(Model::from(layout.apply(File::new(name))).read(&console.context)?))
    }

    /// `model` is that of [`ChartArgs::model`], or one to draw by default.
    pub fn draw<T: Real>(
        &self,
        plot: Plot<T>,
        model: Option<Power>,
        to: Picture,
        console: &Console,
    ) -> Result<Staged> {
        let plot = match model {
            Some(model) => plot.model(model),
            None if self.model.is_some() => plot.without_model(),
            None => plot,
        };
        let plot = plot.title(self.title.as_deref()).width(self.width.map(usize::from)).log(self.log);
        Ok(to.write(|format| Ok(plot.power(self.power).context(&console.context).render(format)?.0))?)
    }

    /// Fails if any of these flags was given without a `picture` to draw.
    pub fn refuse_unless(&self, picture: bool) -> Result<()> {
        let flags = [
            ("model", self.model.is_some()),
            ("log", self.log),
            ("power", self.power.is_some()),
            ("title", self.title.is_some()),
            ("width", self.width.is_some()),
        ];
        match flags.into_iter().find(|(_, given)| *given && !picture) {
            Some((flag, _)) => Err(Error::unused(flag, "there is no --plot").into()),
            None => Ok(()),
        }
    }
}
