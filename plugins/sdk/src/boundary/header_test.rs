//! Has the C compiler confirm that the header and the Rust definitions agree in every name, offset and type.

use std::ffi::c_void;
use std::process::Command;

use super::abi::{self, Record};
use crate::{Stream, Time};

const HEADER: &str = include_str!("../../include/spikewise.h");

pub(super) struct Layout {
    pub name: &'static str,
    pub size: usize,
    pub fields: Vec<(&'static str, usize, String)>,
}

pub(super) fn field<T: InC>(name: &'static str, offset: usize) -> (&'static str, usize, String) {
    (name, offset, T::spelling())
}

/// A type that C can spell.
pub(super) trait InC {
    fn spelling() -> String;
}

macro_rules! spell {
    ($(impl<$($generic:ident),*> $type:ty => $spelling:expr;)+) => {$(
        impl<$($generic: InC),*> InC for $type {
            fn spelling() -> String {
                $spelling.into()
            }
        }
    )+};
}

macro_rules! spell_functions {
    ($(($($argument:ident),+))+) => {$(spell! {
        impl<R, $($argument),+> Option<unsafe extern "C" fn($($argument),+) -> R> =>
            format!("__typeof__({} (*)({}))", R::spelling(), [$($argument::spelling()),+].join(", "));
    })+};
}

impl<T: Record> InC for T {
    fn spelling() -> String {
        T::NAME.into()
    }
}

spell! {
    impl<> () => "void";
    impl<> c_void => "void";
    impl<> u16 => "uint16_t";
    impl<> i32 => "int32_t";
    impl<> u32 => "uint32_t";
    impl<> i64 => "int64_t";
    impl<> u64 => "uint64_t";
    impl<> usize => "size_t";
    impl<> f64 => "double";
    impl<> Time => "sw_time";
    impl<> Stream => "sw_stream";
    // `c_char` is one of these two, so the test tells text from bytes by the field.
    impl<> i8 => "BYTE";
    impl<> u8 => "BYTE";
    impl<T> *const T => format!("{} const *", T::spelling());
    impl<T> *mut T => format!("{} *", T::spelling());
}

spell_functions!((A)(A, B)(A, B, C)(A, B, C, D)(A, B, C, D, E)(A, B, C, D, E, F)(A, B, C, D, E, F, G, H));

#[test]
fn the_header_matches_the_rust_definitions() {
    let layouts = abi::layouts();
    let mut claims = vec![format!("SW_NEVER == {}", Time::NEVER.ps())];
    claims.extend(abi::CONSTANTS.iter().map(|(name, value)| format!("SW_{name} == {value}")));
    for Layout { name, size, fields } in &layouts {
        claims.push(format!("sizeof({name}) == {size}"));
        for (field, offset, spelling) in fields {
            let byte = if ["bytes", "restore"].contains(field) { "uint8_t" } else { "char" };
            let spelling = spelling.replace("BYTE", byte);
            claims.push(format!("offsetof({name}, {field}) == {offset}"));
            claims.push(format!(
                "__builtin_types_compatible_p(__typeof__((({name} *)0)->{field}), {spelling})"
            ));
        }
    }
    let assertions: String = claims.iter().map(|claim| format!("_Static_assert({claim}, \"\");\n")).collect();
    // With every field given, a field that only the header has is a missing initialiser, even in padding.
    let whole = |Layout { name, fields, .. }: &Layout| {
        format!("{name} whole_{name} = {{{}}};\n", vec!["0"; fields.len()].join(", "))
    };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("check.c");
    std::fs::write(&file, HEADER.to_owned() + &assertions + &layouts.iter().map(whole).collect::<String>())
        .unwrap();
    let flags = ["-std=c11", "-fsyntax-only", "-Wall", "-Wextra", "-Werror"];
    let output = Command::new("cc").args(flags).arg(file).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    assert_eq!(HEADER.matches("typedef struct").count(), layouts.len());
    // Besides the constants: SW_NEVER, and SW_EXPORT for two systems.
    assert_eq!(HEADER.matches("#define SW_").count(), abi::CONSTANTS.len() + 3);
}
