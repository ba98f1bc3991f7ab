//! A network that the host gives road by road.

use std::mem::{self, MaybeUninit};

use parking_lot::Mutex;
use silcdb::{Coordinates, NetworkBuilder, NewRoad, TurnRule};
use silcdb_host::Settings;

use crate::arguments::{KeyArgument, SettingList, Text, array};
use crate::database::{DATABASES, OpenDatabase};
use crate::handles::{Handles, exclusively};
use crate::status::{Failure, Result, Status, serve};
use crate::storage::{HostBackend, Storage};

/// Vertices, roads and turn rules that are being gathered for a new database.
pub struct Network(Mutex<NetworkBuilder>);

static NETWORKS: Handles<Network> = Handles::new("network");

fn add(network: *const Network, add: impl FnOnce(&mut NetworkBuilder) -> Result) -> Status {
    serve(|| add(&mut *exclusively(&NETWORKS.get(network)?.0)?))
}

/// Frees the handle, and gives what it has gathered.
fn take(network: *const Network) -> Result<NetworkBuilder> {
    Ok(mem::take(&mut *exclusively(&NETWORKS.take(network)?.0)?))
}

/// Starts an empty network. The settings are `coordinates` ("lonlat" or "planar") and `decimals`, both detected by
/// default.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_network_new(settings: SettingList, network: Option<&mut MaybeUninit<*mut Network>>) -> Status {
    NETWORKS.open(network, || {
        let mut builder = NetworkBuilder::new();
        settings.read(|settings| {
            if let Some(kind) =
                settings.choice("coordinates", &[("lonlat", Coordinates::LonLat), ("planar", Coordinates::Planar)])?
            {
                builder.coordinates(kind);
            }
            if let Some(decimals) = settings.number("decimals")? {
                builder.decimals(decimals);
            }
            Ok(())
        })?;
        Ok(Network(Mutex::new(builder)))
    })
}

/// Adds a vertex. `position` is its x and y, longitude first, or NULL if the network has no positions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_network_add_vertex(
    network: *mut Network,
    key: KeyArgument,
    position: *const f64,
) -> Status {
    add(network, |builder| {
        // SAFETY: the header asks for NULL or for two numbers.
        match unsafe { position.cast::<[f64; 2]>().as_ref() } {
            Some(&position) => Ok(builder.add_vertex(key.get()?, position)?),
            None => Ok(builder.add_unplaced_vertex(key.get()?)?),
        }
    })
}

/// Adds a road. A direction whose weight is negative is closed, and a road that is closed both ways is left out. `id`
/// may be NULL. An end that has not been added becomes a vertex without a position.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_network_add_road(
    network: *mut Network,
    id: Option<&KeyArgument>,
    from: KeyArgument,
    to: KeyArgument,
    weight: f64,
    reverse_weight: f64,
) -> Status {
    add(network, |builder| {
        let from = from.get()?;
        let to = to.get()?;
        for end in [&from, &to] {
            if !builder.contains(end) {
                builder.add_unplaced_vertex(end)?;
            }
        }
        // A weight that is no number counts as open, and so is refused.
        let road = match [weight, reverse_weight].map(|weight| weight < 0.0) {
            [true, true] => return Ok(()),
            [false, true] => NewRoad::one_way(from, to, weight),
            [true, false] => NewRoad::one_way(to, from, reverse_weight).drawn_backward(),
            [false, false] => NewRoad::one_way(from, to, weight).backward(reverse_weight),
        };
        Ok(builder.add_road(id.map(KeyArgument::get).transpose()?.into_iter().fold(road, NewRoad::id))?)
    })
}

/// Adds `cost` to taking these roads one after the other, or forbids that if it is infinite. Add all roads first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn silcdb_network_add_turn_rule(
    network: *mut Network,
    road_ids: *const KeyArgument,
    count: usize,
    cost: f64,
) -> Status {
    add(network, |builder| {
        // SAFETY: the header asks for so many keys.
        let roads = unsafe { array(road_ids, count) }?.iter().map(KeyArgument::get).collect::<Result<Vec<_>>>()?;
        let rule = if cost == f64::INFINITY { TurnRule::forbidden(roads) } else { TurnRule::costed(roads, cost) };
        if builder.add_turn_rule(rule)? {
            return Ok(());
        }
        Err(Failure {
            status: Status::SilcdbInvalid,
            message: "no route can take these roads in turn; check their order and directions".to_owned(),
        })
    })
}

/// Frees a network that is not to be stored, or does nothing for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_network_free(network: *mut Network) -> Status {
    NETWORKS.close(network)
}

/// Stores a network in a new file, which appears whole or not at all. The network is freed, whatever the outcome. The
/// settings are those of `silcdb_open`, `page_size`, and `force` to replace a file.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_create(
    path: Text,
    network: *mut Network,
    settings: SettingList,
    database: Option<&mut MaybeUninit<*mut OpenDatabase>>,
) -> Status {
    let network = take(network);
    DATABASES.open(database, || {
        OpenDatabase::of_file(path.path()?, settings.read(Settings::for_creating)?.create(path.path()?, network?))
    })
}

/// The same in the host's own storage, which must be empty.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_create_in_storage(
    storage: Option<&Storage>,
    network: *mut Network,
    settings: SettingList,
    database: Option<&mut MaybeUninit<*mut OpenDatabase>>,
) -> Status {
    let backend = HostBackend::new(storage);
    let network = take(network);
    DATABASES.open(database, || {
        Ok(OpenDatabase::of_storage(settings.read(Settings::for_creating)?.create_backend(backend?, network?)?))
    })
}
