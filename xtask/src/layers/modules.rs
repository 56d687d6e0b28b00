//! A crate's tree of modules, and where each path in it leads.

use super::circles::Imports;
use super::source::{Names, Role, Scope, Segments};
use anyhow::{Context, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The crate's root is the first.
pub struct Modules(Vec<Module>);

struct Module {
    file: PathBuf,
    parent: Option<usize>,
    children: BTreeMap<String, usize>,
    scope: Scope,
}

enum Found {
    Module(usize),
    /// An item, by the module that defines it and its name there.
    Item(usize, String),
    /// Something of another crate's, or a local name.
    Foreign(Segments),
}

/// The lookups under way, since imports may lead to each other.
type Trail = Vec<(usize, String)>;

impl Modules {
    /// From the crate's lib.rs or main.rs.
    pub fn read(root: &Path) -> Result<Self> {
        let mut modules = Self(Vec::new());
        modules.add_file(None, root, root.parent().unwrap_or(root))?;
        Ok(modules)
    }

    fn add_file(&mut self, parent: Option<usize>, file: &Path, folder: &Path) -> Result<usize> {
        let text = fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let source = syn::parse_file(&text).with_context(|| format!("cannot parse {}", file.display()))?;
        self.add(parent, file, folder, &source.items)
    }

    /// `folder` holds the files of the module's children.
    fn add(
        &mut self,
        parent: Option<usize>,
        file: &Path,
        folder: &Path,
        items: &[syn::Item],
    ) -> Result<usize> {
        let (Names { children, scope }, index) = (Names::of(items), self.0.len());
        self.0.push(Module { file: file.into(), parent, children: BTreeMap::new(), scope });
        for child in children {
            let name = child.ident.to_string();
            let (folder, flat) = (folder.join(&name), folder.join(format!("{name}.rs")));
            let child = match &child.content {
                Some((_, items)) => self.add(Some(index), file, &folder, items)?,
                None if flat.exists() => self.add_file(Some(index), &flat, &folder)?,
                None => self.add_file(Some(index), &folder.join("mod.rs"), &folder)?,
            };
            self.0[index].children.insert(name, child);
        }
        Ok(index)
    }

    /// Each file with each path into another crate that it names, in full. A macro's ends in `!`.
    pub fn foreign_paths(&self) -> BTreeSet<(&Path, String)> {
        let foreign = |(from, role, found): (usize, Role, Found)| match found {
            Found::Foreign(path) => {
                Some((&*self.0[from].file, path.join("::") + if role == Role::Macro { "!" } else { "" }))
            }
            Found::Module(_) | Found::Item(..) => None,
        };
        self.mentions().filter_map(foreign).collect()
    }

    /// Which files use which. A re-export leads on to the file that defines the item, and a parent's `pub use` of
    /// what is below it is no use.
    pub fn imports(&self) -> Imports<'_> {
        let mut imports = Imports::new();
        for (from, role, found) in self.mentions() {
            let Found::Item(to, item) = found else { continue };
            let (user, definer) = (&self.0[from].file, &self.0[to].file);
            let mut lineage = std::iter::successors(Some(to), |&module| self.0[module].parent);
            if user != definer && !(role == Role::Export && lineage.any(|above| self.0[above].file == *user))
            {
                imports.entry(user).or_default().entry(definer).or_insert(item);
            }
        }
        imports
    }

    fn mentions(&self) -> impl Iterator<Item = (usize, Role, Found)> {
        self.0.iter().enumerate().flat_map(move |(from, Module { scope, .. })| {
            let is_variable = |role, path: &Segments| {
                role == Role::Code
                    && matches!(&path[..], [name] if name == "self" || scope.variables.contains(name))
            };
            let paths = scope.mentions.iter().filter(move |(role, path)| !is_variable(*role, path));
            paths.map(move |(role, path)| (from, *role, self.resolve(from, path, true, &mut Trail::new())))
        })
    }

    /// A module and a function may share a name. `is_whole` says that nothing follows the path, so it is the function.
    fn resolve(&self, from: usize, path: &[String], is_whole: bool, trail: &mut Trail) -> Found {
        let mut module = from;
        for (k, name) in path.iter().enumerate() {
            let found = match name.as_str() {
                "crate" => Some(Found::Module(0)),
                "self" => Some(Found::Module(module)),
                "super" => self.0[module].parent.map(Found::Module),
                _ => self.look_up(module, name, is_whole && k + 1 == path.len(), trail),
            };
            match found {
                Some(Found::Module(next)) => module = next,
                Some(Found::Foreign(start)) => return Found::Foreign([&start, &path[k + 1..]].concat()),
                Some(item) => return item,
                None if k == 0 => return Found::Foreign(path.into()),
                // A macro made it.
                None => return Found::Item(module, name.clone()),
            }
        }
        Found::Module(module)
    }

    fn look_up(&self, module: usize, name: &String, is_last: bool, trail: &mut Trail) -> Option<Found> {
        let Module { children, scope, .. } = &self.0[module];
        let child = children.get(name).copied().map(Found::Module);
        let exporter = || self.0.iter().position(|other| other.scope.exported_macros.contains(name));
        if child.is_some() && !is_last {
            return child;
        } else if scope.defined.contains(name) {
            return Some(Found::Item(module, name.clone()));
        } else if let Some(definer) = exporter().filter(|_| module == 0 && is_last) {
            return Some(Found::Item(definer, name.clone()));
        } else if trail.contains(&(module, name.clone())) {
            return child;
        }
        trail.push((module, name.clone()));
        let imported = scope.imported.get(name).map(|path| self.resolve(module, path, is_last, trail));
        let found = imported.or(child).or_else(|| {
            scope.globs.iter().find_map(|glob| match self.resolve(module, glob, false, trail) {
                Found::Module(source) => self.look_up(source, name, is_last, trail),
                Found::Item(..) | Found::Foreign(_) => None,
            })
        });
        trail.pop();
        found
    }
}
