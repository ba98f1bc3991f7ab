//! The traits of every type, those that the compiler infers included. This file passes by compiling.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::iter::FusedIterator;
use std::ops::AddAssign;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use silcdb::{
    Attributes, Backend, Bounds, BuildEstimate, BuildOptions, CacheSize, Cancellation, Coordinates, Cost, Database,
    Distortion, DistortionBand, Edit, Error, Extreme, Index, IndexInfo, Info, Join, Kernel, Key, Location, Matrix,
    MatrixRow, MemoryBackend, Method, Nearest, Neighbour, NetworkBuilder, NetworkError, NewRoad, Object, Options,
    Order, PageAccess, Pair, Path, Plan, Progress, QuadtreeBlock, Query, Refinement, Relation, RelationRecord,
    RelationVertex, RoadInfo, Route, Rows, Searcher, SetInfo, ShardProblem, Snap, Snapshot, Splitting, StorageError,
    Ties, Trip, UnfinishedBuild, Verification, VertexInfo, Weight,
};

macro_rules! implement {
    ($($type:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$type>();)+
        };
    };
}

trait Plain: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

implement!(Cancellation, Options => Plain + Default);
implement!(MatrixRow, NewRoad => Plain);
implement!(Distortion, IndexInfo, Info, Neighbour, Object, Pair, Path, QuadtreeBlock => Plain + PartialEq);
implement!(RelationRecord, RoadInfo, SetInfo, Snap, VertexInfo => Plain + PartialEq);
implement!(Location, NetworkError, Plan => Plain + PartialEq + Display);
implement!(Bounds, BuildEstimate, CacheSize, DistortionBand, Extreme => Plain + Copy + PartialEq);
implement!(UnfinishedBuild, Weight => Plain + Copy + PartialEq);
implement!(Coordinates, PageAccess<'static>, Progress, Verification => Plain + Copy + Eq);
implement!(Cost, Method, Order, Splitting, Ties => Plain + Copy + Eq + Default);
implement!(Index, Method, Query => Plain + Copy + Eq + Hash + Display + FromStr<Err = Error>);
implement!(Attributes => Plain + Eq + Default);
implement!(RelationVertex => Plain + Eq);
implement!(Kernel => Plain + Copy + Ord);
implement!(Key => Plain + Ord + Hash + Display);
implement!(Cost => AddAssign);

implement!(Key, Location => From<i32> + From<u32> + From<i64> + From<String>);
implement!(Key, Location => for<'a> From<&'a str> + for<'a> From<&'a String> + for<'a> From<&'a Key>);
implement!(Location => From<Key> + From<[f64; 2]> + for<'a> From<&'a Location>);
implement!(Weight => From<f64>);

implement!(Error, NetworkError, ShardProblem, StorageError => std::error::Error + Send + Sync + Unpin + 'static);
implement!(Error => From<StorageError> + From<NetworkError> + From<std::io::Error>);
implement!(StorageError => From<std::io::Error>);

implement!(Database, Snapshot => Debug + Send + Sync + Unpin + 'static);
implement!(Snapshot => Clone);
implement!(BuildOptions, MemoryBackend => Clone + Debug + Default + Send + Sync + Unpin + 'static);
implement!(MemoryBackend => Backend + From<Vec<u8>>);
implement!(NetworkBuilder => Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static);
implement!(Searcher, Rows<Pair> => Debug + Send + Unpin + 'static);
implement!(Refinement => Debug + Send + Sync + Unpin + 'static);
implement!(Rows<Pair> => FusedIterator<Item = Result<Pair, Error>>);
implement!(Edit<'_>, Join<'_>, Matrix<'_>, Nearest<'_>, Relation<'_>, Route<'_>, Trip<'_> => Debug + Unpin);
