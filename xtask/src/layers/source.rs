//! The names that one module's source defines, imports and mentions. Test code is left out.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// A path as written, segment by segment.
pub type Segments = Vec<String>;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// In `use`.
    Import,
    /// In `pub use`, of any reach.
    Export,
    /// Before `!`.
    Macro,
    /// Anywhere else.
    Code,
}

#[derive(Default)]
pub struct Names<'a> {
    pub children: Vec<&'a syn::ItemMod>,
    pub scope: Scope,
}

/// A function's imports count as its module's.
#[derive(Default)]
pub struct Scope {
    pub defined: BTreeSet<String>,
    /// Macros that `#[macro_export]` puts at the crate's root.
    pub exported_macros: Vec<String>,
    pub imported: BTreeMap<String, Segments>,
    pub globs: Vec<Segments>,
    pub mentions: Vec<(Role, Segments)>,
    /// Names that some pattern binds, so that alone they may be variables.
    pub variables: BTreeSet<String>,
}

impl<'a> Names<'a> {
    pub fn of(items: &'a [Item]) -> Self {
        let mut names = Self::default();
        for item in items {
            let (name, attributes) = heading(item);
            if !is_for_tests(attributes) {
                names.scope.defined.extend(name.map(ToString::to_string));
                names.visit_item(item);
            }
        }
        names
    }

    fn import(&mut self, role: Role, mut path: Segments, tree: &UseTree) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(role, path, &step.tree);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(role, path.clone(), tree));
            }
            UseTree::Glob(_) => {
                self.scope.globs.push(path.clone());
                return self.scope.mentions.push((role, path));
            }
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        path.extend((name != "self").then(|| name.to_string()));
        self.scope.imported.entry(alias.or(path.last().cloned()).unwrap_or_default()).or_insert(path.clone());
        self.scope.mentions.push((role, path));
    }

    /// A macro's arguments have no fixed grammar, so every `a::b::c` that is no field or method counts.
    fn scan(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let is = |k: usize, mark| matches!(tokens.get(k), Some(TokenTree::Punct(found)) if found.as_char() == mark);
        let mut path = Segments::new();
        for (k, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Ident(_) if is(k.wrapping_sub(1), '.') && !is(k.wrapping_sub(2), '.') => {}
                TokenTree::Ident(name) => {
                    path.push(name.to_string());
                    if !(is(k + 1, ':')
                        && is(k + 2, ':')
                        && matches!(tokens.get(k + 3), Some(TokenTree::Ident(_))))
                    {
                        let role = if is(k + 1, '!') && !is(k + 2, '=') { Role::Macro } else { Role::Code };
                        self.scope.mentions.push((role, std::mem::take(&mut path)));
                    }
                }
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
    }
}

impl<'a> Visit<'a> for Names<'a> {
    fn visit_item_mod(&mut self, child: &'a syn::ItemMod) {
        self.children.push(child);
    }

    fn visit_item_use(&mut self, item: &'a syn::ItemUse) {
        let role = if matches!(item.vis, Visibility::Inherited) { Role::Import } else { Role::Export };
        self.import(role, Segments::new(), &item.tree);
    }

    fn visit_item_macro(&mut self, item: &'a syn::ItemMacro) {
        if item.attrs.iter().any(|attribute| attribute.path().is_ident("macro_export")) {
            self.scope.exported_macros.extend(item.ident.as_ref().map(ToString::to_string));
        }
        self.visit_macro(&item.mac);
    }

    fn visit_impl_item_fn(&mut self, function: &'a syn::ImplItemFn) {
        if !is_for_tests(&function.attrs) {
            visit::visit_impl_item_fn(self, function);
        }
    }

    fn visit_macro(&mut self, call: &'a syn::Macro) {
        self.scope.mentions.push((Role::Macro, segments(&call.path)));
        self.scan(call.tokens.clone());
    }

    fn visit_path(&mut self, path: &'a syn::Path) {
        self.scope.mentions.push((Role::Code, segments(path)));
        visit::visit_path(self, path);
    }

    fn visit_pat_ident(&mut self, pattern: &'a syn::PatIdent) {
        self.scope.variables.insert(pattern.ident.to_string());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_attribute(&mut self, _: &'a Attribute) {}

    fn visit_visibility(&mut self, _: &'a Visibility) {}
}

fn segments(path: &syn::Path) -> Segments {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

/// The name that an item defines, unless it is a module's, and the item's attributes.
fn heading(item: &Item) -> (Option<&syn::Ident>, &[Attribute]) {
    match item {
        Item::Const(item) => (Some(&item.ident), &item.attrs),
        Item::Enum(item) => (Some(&item.ident), &item.attrs),
        Item::Fn(item) => (Some(&item.sig.ident), &item.attrs),
        Item::Impl(item) => (None, &item.attrs),
        Item::Macro(item) => (item.ident.as_ref(), &item.attrs),
        Item::Mod(item) => (None, &item.attrs),
        Item::Static(item) => (Some(&item.ident), &item.attrs),
        Item::Struct(item) => (Some(&item.ident), &item.attrs),
        Item::Trait(item) => (Some(&item.ident), &item.attrs),
        Item::Type(item) => (Some(&item.ident), &item.attrs),
        Item::Union(item) => (Some(&item.ident), &item.attrs),
        Item::Use(item) => (None, &item.attrs),
        _ => (None, &[]),
    }
}
