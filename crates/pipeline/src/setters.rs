//! Macros that write the builders' one-line methods.

/// Setters of optional fields, each of which takes a value or an `Option` of it.
macro_rules! optional {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: impl Into<Option<$type>>) -> Self {
            self.$name = $name.into();
            self
        }
    )*};
}

/// Setters of plain fields.
macro_rules! plain {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name;
            self
        }
    )*};
}

/// Gives a job the traits of shared options, each kept in one of its fields.
macro_rules! shares {
    ($generics:tt $job:ty: $($options:ident in $($field:ident).+),+) => {
        $(shares!(@one $generics $job, $options, $($field).+);)+
    };
    (@one $g:tt $job:ty, Job, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::context::Job, context_mut, $crate::context::Context, $($f).+);
    };
    (@one $g:tt $job:ty, WithBeam, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::beam::WithBeam, beams, $crate::options::beam::Beams, $($f).+);
    };
    (@one $g:tt $job:ty, WithAnalysis, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::analysis::WithAnalysis, analysis, $crate::options::analysis::Analysis, $($f).+);
    };
    (@one $g:tt $job:ty, WithCompression, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::compression::WithCompression, compressing, $crate::options::compression::Compressing, $($f).+);
    };
    (@one $g:tt $job:ty, WithDraw, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::draw::WithDraw, drawing, $crate::options::draw::Drawing, $($f).+);
    };
    (@one $g:tt $job:ty, WithEstimation, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::estimation::WithEstimation, estimation, $crate::options::estimation::Estimation, $($f).+);
    };
    (@one $g:tt $job:ty, WithSecondSky, $($f:ident).+) => {
        shares!(@impl $g $job, $crate::options::second::WithSecondSky, second, $crate::options::second::SecondSky, $($f).+);
    };
    (@impl [$($generics:tt)*] $job:ty, $options:path, $method:ident, $part:ty, $($field:ident).+) => {
        impl<$($generics)*> $options for $job {
            fn $method(&mut self) -> &mut $part {
                &mut self.$($field).+
            }
        }
    };
}
