//! What C passes, and what it means. Only C makes values of these types, so their pointers are NULL or valid.

use std::ffi::{CStr, c_char};
use std::path::Path;
use std::{ptr, slice};

use silcdb::{Key, Location, Method};
use silcdb_host::Settings;

use crate::status::{Failure, Result, Status, misuse};

/// UTF-8 that ends with NUL. A path may be any bytes that the system allows.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Text(*const c_char);

impl Text {
    const NULL: Self = Self(ptr::null());

    fn bytes(&self) -> Option<&[u8]> {
        // SAFETY: the header asks for NULL, or for text that ends with NUL and lasts through the call.
        (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    pub fn optional(&self) -> Result<Option<&str>> {
        let not_utf8 = |bytes| Failure {
            status: Status::SilcdbInvalid,
            message: format!("{:?} is not UTF-8; convert it", String::from_utf8_lossy(bytes)),
        };
        self.bytes().map(|bytes| str::from_utf8(bytes).map_err(|_| not_utf8(bytes))).transpose()
    }

    pub fn required(&self, what: &str) -> Result<&str> {
        self.optional()?.ok_or_else(|| misuse(format!("{what} is NULL")))
    }

    pub fn path(&self) -> Result<&Path> {
        #[cfg(unix)]
        if let Some(bytes) = self.bytes() {
            return Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)));
        }
        self.required("the path").map(Path::new)
    }

    /// `auto` for NULL.
    pub fn method(&self) -> Result<Method> {
        Ok(self.optional()?.map(str::parse).transpose()?.unwrap_or_default())
    }
}

/// Names and values in turn, and then NULL, as in `{"cache", "8MiB", "read_only", "true", NULL}`. NULL is an empty
/// list.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct SettingList(*const Text);

impl SettingList {
    pub fn pairs(self) -> Result<Vec<(String, String)>> {
        let mut pairs = Vec::new();
        // SAFETY: the list ends with NULL, and no item is read past the first NULL.
        let item = |index| if self.0.is_null() { Text::NULL } else { unsafe { *self.0.add(index) } };
        while let Some(name) = item(2 * pairs.len()).optional()? {
            let value = item(2 * pairs.len() + 1).required(&format!("the value of {name:?}"))?.to_owned();
            pairs.push((name.to_owned(), value));
        }
        Ok(pairs)
    }

    /// Takes some settings, and refuses any other.
    pub fn read<T>(self, take: impl FnOnce(&mut Settings) -> silcdb_host::Result<T>) -> Result<T> {
        let mut settings = Settings::new(self.pairs()?);
        let taken = take(&mut settings)?;
        settings.finish()?;
        Ok(taken)
    }
}

/// # Safety
///
/// `items` must be NULL, or point to `count` items that last for `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    if items.is_null() || count > isize::MAX as usize / size_of::<T>() {
        return Err(misuse("an array is NULL, or its count is impossible"));
    }
    // SAFETY: the caller has promised this.
    Ok(unsafe { slice::from_raw_parts(items, count) })
}

/// The name of a vertex, a road or an object. An integer and its plain spelling are the same key.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KeyArgument {
    /// The key, unless this is NULL.
    text: Text,
    /// The key otherwise.
    integer: i64,
}

impl KeyArgument {
    pub fn get(&self) -> Result<Key> {
        Ok(self.text.optional()?.map_or(Key::Integer(self.integer), Key::from))
    }
}

/// What a location is. Zero is none of these, so one that was never set is refused.
#[repr(C)]
pub enum LocationKind {
    SilcdbAtVertex = 1,
    SilcdbAtPoint = 2,
    SilcdbAtObject = 3,
}

/// A place on the network. `silcdb_vertex`, `silcdb_point` and `silcdb_object` make one.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct LocationArgument {
    /// A `silcdb_location_kind`.
    kind: u32,
    /// That of the vertex or the object.
    key: KeyArgument,
    /// That of the object.
    set: Text,
    /// The longitude or x of the point.
    x: f64,
    /// Its latitude or y.
    y: f64,
}

impl LocationArgument {
    pub fn get(&self) -> Result<Location> {
        match self.kind {
            kind if kind == LocationKind::SilcdbAtVertex as u32 => Ok(Location::Vertex(self.key.get()?)),
            kind if kind == LocationKind::SilcdbAtPoint as u32 => Ok(Location::Point([self.x, self.y])),
            kind if kind == LocationKind::SilcdbAtObject as u32 => {
                Ok(Location::object(self.set.required("the set")?, self.key.get()?))
            }
            kind => {
                Err(misuse(format!("a location is of the unknown kind {kind}; make it with silcdb_vertex or the like")))
            }
        }
    }
}

/// A key that is an integer.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_integer_key(integer: i64) -> KeyArgument {
    KeyArgument { text: Text::NULL, integer }
}

/// A key that is text. It refers to `text`, and does not copy it.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_text_key(text: Text) -> KeyArgument {
    // NULL would quietly be the integer 0. No key is empty, so that is refused wherever it is used.
    KeyArgument { text: if text.0.is_null() { Text(c"".as_ptr()) } else { text }, integer: 0 }
}

/// The vertex of this key.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_vertex(key: KeyArgument) -> LocationArgument {
    LocationArgument { kind: LocationKind::SilcdbAtVertex as u32, key, set: Text::NULL, x: 0.0, y: 0.0 }
}

/// The nearest point on a road to this position, longitude first.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_point(x: f64, y: f64) -> LocationArgument {
    LocationArgument { kind: LocationKind::SilcdbAtPoint as u32, key: silcdb_integer_key(0), set: Text::NULL, x, y }
}

/// Wherever an object is.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_object(set: Text, key: KeyArgument) -> LocationArgument {
    LocationArgument { kind: LocationKind::SilcdbAtObject as u32, key, set, x: 0.0, y: 0.0 }
}
