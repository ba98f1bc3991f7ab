//! Checking that the layers over the imported weights agree with themselves.

use silcdb_engine::{Error, Reader, Result};

use super::editor::is_lowered;
use crate::network::{Network, NetworkArc};
use crate::{Direction, End, RoadId, Vertex};

impl Network {
    /// Checks that the arcs of this view, in both directions, are just those that its roads make.
    pub fn verify_arcs(&self, reader: &Reader) -> Result<()> {
        let mut roads = self.roads(reader);
        let mut expected = Vec::new();
        for id in (0..self.facts.roads).map(RoadId) {
            let road = roads.road(id)?;
            for crossing in roads.portals.crossings(&road)?.iter().filter(|crossing| crossing.tail != crossing.head) {
                let weight = road.weights[crossing.end as usize].unwrap_or_default().saturating_add(crossing.penalty);
                expected.push((crossing.tail, NetworkArc { head: crossing.head, weight }));
            }
        }
        for direction in Direction::BOTH {
            expected.sort_unstable();
            expected.dedup_by_key(|(tail, arc)| (*tail, arc.head));
            let mut arcs = self.arcs_towards(direction, reader);
            let mut rest = expected.iter();
            let mut agrees = true;
            for tail in (0..self.facts.vertices).map(Vertex) {
                arcs.for_each(tail, |arc| agrees &= rest.next() == Some(&(tail, arc)))?;
            }
            if !agrees || rest.next().is_some() {
                return Err(Error::corrupt("the changed arcs disagree with the changed roads"));
            }
            expected.iter_mut().for_each(|(tail, arc)| std::mem::swap(tail, &mut arc.head));
        }
        Ok(())
    }

    /// Checks that the changes of this view name and count the directions that differ from the view `indexed`.
    pub fn verify_changes(&self, indexed: &Self, reader: &Reader) -> Result<()> {
        let Some(changes) = self.changes else { return Ok(()) };
        let mut views = [indexed, self].map(|view| view.roads(reader));
        let mut directions = 0;
        let mut lowered = Vec::new();
        for id in (0..self.facts.roads).map(RoadId) {
            let roads = [views[0].road(id)?, views[1].road(id)?];
            for end in End::BOTH {
                let [baseline, weight] = roads.map(|road| road.weights[end as usize]);
                directions += u64::from(baseline != weight);
                lowered.extend(is_lowered(baseline, weight).then_some((id, end)));
            }
        }
        if directions != changes.facts.directions || lowered != changes.lowered(reader)? {
            return Err(Error::corrupt("the changed roads are not those that the catalogue counts"));
        }
        Ok(())
    }
}
