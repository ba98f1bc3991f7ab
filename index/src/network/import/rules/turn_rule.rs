//! A turn rule as the user gives it.

use crate::Key;

/// What a rule does to the routes that it concerns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Effect {
    Forbidden,
    /// Forbidden, and so is turning round part-way.
    ForbiddenManoeuvre,
    /// In the unit of the weights.
    Costs(f64),
    Mandatory,
}

/// A rule about a sequence of two or more roads, for
/// [`NetworkBuilder::add_turn_rule`](crate::network::NetworkBuilder::add_turn_rule).
///
/// Roads are named by their [ids](crate::network::NewRoad::id), in driving order. Where several roads share an id, it
/// stands for any run of them. The same id twice in a row means turning round on that road.
///
/// ```
/// # use silcdb_index::network::TurnRule;
/// let no_left_turn = TurnRule::forbidden([4, 7]);
/// let slow_crossing = TurnRule::costed([3, 5, 9], 45.0);
/// let straight_on_only = TurnRule::mandatory([8, 11]);
/// // A road has two ends, and this rule holds at only one of them.
/// let no_u_turn = TurnRule::forbidden([4, 4]).at(["market"]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct TurnRule {
    pub(super) roads: Vec<Key>,
    /// Either none, or one between each road and the next.
    pub(super) junctions: Vec<Key>,
    pub(super) effect: Effect,
}

impl TurnRule {
    fn new(roads: impl IntoIterator<Item: Into<Key>>, effect: Effect) -> Self {
        Self { roads: roads.into_iter().map(Into::into).collect(), junctions: Vec::new(), effect }
    }

    /// No route may take these roads one after another.
    pub fn forbidden(roads: impl IntoIterator<Item: Into<Key>>) -> Self {
        Self::new(roads, Effect::Forbidden)
    }

    /// The same, and a route that has begun the sequence may not turn round on a road in its middle. Otherwise it could
    /// drive that road there, back and there again, and so make the forbidden manoeuvre without holding the sequence.
    pub fn forbidden_manoeuvre(roads: impl IntoIterator<Item: Into<Key>>) -> Self {
        Self::new(roads, Effect::ForbiddenManoeuvre)
    }

    /// A route that takes these roads one after another pays `cost` on top of their weights, as it enters the last.
    /// The costs of all the rules that a route meets add up.
    pub fn costed(roads: impl IntoIterator<Item: Into<Key>>, cost: f64) -> Self {
        Self::new(roads, Effect::Costs(cost))
    }

    /// A route that comes by the first of these roads must go on by the others, unless it ends on the way. Of several
    /// such rules that begin alike, it may follow any.
    pub fn mandatory(roads: impl IntoIterator<Item: Into<Key>>) -> Self {
        Self::new(roads, Effect::Mandatory)
    }

    /// Names the vertex at which each road meets the next. Without this, the rule holds wherever they meet.
    #[must_use]
    pub fn at(mut self, junctions: impl IntoIterator<Item: Into<Key>>) -> Self {
        self.junctions = junctions.into_iter().map(Into::into).collect();
        self
    }
}
