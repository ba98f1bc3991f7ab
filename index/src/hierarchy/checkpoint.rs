//! A contraction between two rounds, written to pages and read back.
//!
//! It is a stream of varints. Each page starts with the number of bytes that it holds, as a varint too.
//!
//! ```text
//! contracted  their number, and for each:  vertex | for each direction:  number of links | links
//! remaining   their number, and for each:  vertex | standing | number of outgoing links | links with their arcs
//! fixed       the number of vertices whose order is fixed | those vertices
//! link        other end | middle plus one, or zero | cost
//! ```
//!
//! Reading checks all that the later rounds index by or add up.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, PageCursor, Result, SegmentWriter};

use super::order::{Order, Standing};
use super::remaining::{RemainingGraph, RemainingLink};
use super::{Contraction, Link};
use crate::network::{COST_LIMIT, Graph};
use crate::{Claim, Memory, Vertex, adjacency::Adjacency};

/// Room for one more varint, and for the page's length.
const SPARE_BYTES: usize = 16;

struct NumberWriter<'a, 't, 's> {
    segment: &'a mut SegmentWriter<'t, 's>,
    page: Vec<u8>,
}

impl NumberWriter<'_, '_, '_> {
    fn put<const N: usize>(&mut self, numbers: [u64; N]) -> Result<()> {
        for number in numbers {
            if self.page.len() + SPARE_BYTES > self.segment.page_capacity() {
                self.end_page()?;
            }
            self.page.put_varint(number);
        }
        Ok(())
    }

    fn put_link(&mut self, other: Vertex, middle: Vertex, cost: u64) -> Result<()> {
        self.put([other.row(), middle.0.wrapping_add(1).into(), cost])
    }

    fn end_page(&mut self) -> Result<()> {
        self.segment.append_record(&self.page)?;
        self.page.clear();
        self.segment.start_page().map(drop)
    }
}

struct NumberReader {
    pages: PageCursor,
    next_page: u64,
    /// What is left of the page in hand, with the next number last.
    numbers: Vec<u64>,
    /// Those of the network.
    vertices: usize,
}

fn malformed() -> Error {
    Error::corrupt("the checkpoint of the hierarchy is malformed")
}

impl NumberReader {
    /// The next number, which must be less than `end`.
    fn below(&mut self, end: u64) -> Result<u64> {
        if self.numbers.is_empty() {
            let mut page = Decoder::new(Decoder::new(self.pages.page(self.next_page)?).bytes()?);
            while !page.rest().is_empty() {
                self.numbers.push(page.varint()?);
            }
            self.numbers.reverse();
            self.next_page += 1;
        }
        self.numbers.pop().filter(|&number| number < end).ok_or_else(malformed)
    }

    fn count(&mut self) -> Result<usize> {
        Ok(self.below(self.vertices as u64 + 1)? as usize)
    }

    fn word(&mut self) -> Result<u32> {
        Ok(self.below(1 << u32::BITS)? as u32)
    }

    fn vertex(&mut self) -> Result<Vertex> {
        Ok(Vertex(self.below(self.vertices as u64)? as u32))
    }

    /// A vertex that has not come before, by the marks in `is_met`.
    fn new_vertex(&mut self, is_met: &mut [bool]) -> Result<Vertex> {
        let vertex = self.vertex()?;
        if std::mem::replace(&mut is_met[vertex.index()], true) { Err(malformed()) } else { Ok(vertex) }
    }

    fn link(&mut self) -> Result<Link> {
        let other = self.vertex()?;
        let middle = Vertex((self.count()? as u32).wrapping_sub(1));
        Ok(Link { other, middle, cost: self.below(COST_LIMIT + 1)?.max(1) })
    }
}

impl Contraction {
    /// Appends all that it holds to a new segment, and ends the last page.
    pub fn save(&self, segment: &mut SegmentWriter<'_, '_>) -> Result<()> {
        let mut out = NumberWriter { segment, page: Vec::new() };
        out.put([self.contracted.len() as u64])?;
        for (vertex, turn) in self.contracted.iter().zip(self.links[0].vertices()) {
            out.put([vertex.row()])?;
            for links in self.links.iter().map(|lists| &lists[turn]) {
                out.put([links.len() as u64])?;
                links.iter().try_for_each(|link| out.put_link(link.other, link.middle, link.cost))?;
            }
        }
        out.put([self.graph.len() as u64])?;
        for number in self.graph.links[0].vertices() {
            let Standing { priority, weight, level, is_stale } = self.order.standings[number.index()];
            let vertex = self.graph.vertices[number.index()];
            out.put([vertex.row(), priority.into(), weight.into(), level.into(), is_stale.into()])?;
            out.put([self.graph.outgoing(number).len() as u64])?;
            for link in self.graph.outgoing(number) {
                out.put_link(link.other, link.middle, link.cost)?;
                out.put([link.arc_count.into()])?;
            }
        }
        out.put([self.order.fixed.len() as u64])?;
        self.order.fixed.iter().try_for_each(|vertex| out.put([vertex.row()]))?;
        out.end_page()
    }

    /// Takes up what [`Contraction::save`] wrote of this network.
    pub fn restore(network: &Graph, pages: PageCursor, memory: &Memory) -> Result<Self> {
        let mut numbers = NumberReader { pages, next_page: 0, numbers: Vec::new(), vertices: network.len() };
        let mut is_met = vec![false; network.len()];
        let mut claim = memory.claim(0)?;

        let mut contracted = Vec::with_capacity(network.len());
        let mut links = vec![Adjacency::default(); network.facts.distinct_directions().len()];
        let mut list = Vec::new();
        for _ in 0..numbers.count()? {
            contracted.push(numbers.new_vertex(&mut is_met)?);
            for lists in &mut links {
                for _ in 0..numbers.count()? {
                    list.push(numbers.link()?);
                }
                lists.push(list.drain(..));
            }
            claim.cover(links.iter().map(Adjacency::bytes).sum())?;
        }

        let mut remaining_claim = memory.claim(0)?;
        let (graph, standings) = read_remaining(&mut numbers, &mut is_met, links.len(), &mut remaining_claim)?;
        if contracted.len() + graph.len() != network.len() {
            return Err(malformed());
        }

        // The fixed order has just the vertices that had not gone when it was fixed.
        let fixed_count = numbers.count()?;
        let gone_before = network.len() - fixed_count;
        if fixed_count > 0 && gone_before > contracted.len() {
            return Err(malformed());
        }
        is_met.fill(false);
        contracted.iter().take(gone_before).for_each(|vertex| is_met[vertex.index()] = true);
        let fixed = (0..fixed_count).map(|_| numbers.new_vertex(&mut is_met)).collect::<Result<_>>()?;

        let mut contraction = Self { graph, order: Order { standings, fixed }, contracted, links, claim };
        drop(remaining_claim);
        contraction.claim.resize(contraction.bytes())?;
        Ok(contraction)
    }
}

fn read_remaining(
    numbers: &mut NumberReader,
    is_met: &mut [bool],
    directions: usize,
    claim: &mut Claim,
) -> Result<(RemainingGraph, Vec<Standing>)> {
    let count = numbers.count()?;
    let mut vertices = Vec::with_capacity(count);
    let mut standings = Vec::with_capacity(count);
    let mut outgoing = Adjacency::default();
    let mut list = Vec::new();
    // The vertices stand for no more than the network has.
    let mut weight_left = numbers.vertices as u64;
    for number in 0..count {
        vertices.push(numbers.new_vertex(is_met)?);
        let priority = numbers.word()?;
        let weight = numbers.below(weight_left + 1)?.max(1);
        weight_left = weight_left.checked_sub(weight).ok_or_else(malformed)?;
        let level = numbers.below(1 << u16::BITS)? as u16;
        standings.push(Standing { priority, weight: weight as u32, level, is_stale: numbers.below(2)? == 1 });
        for _ in 0..numbers.count()? {
            let Link { other, middle, cost } = numbers.link()?;
            if other.index() >= count || other.index() == number {
                return Err(malformed());
            }
            list.push(RemainingLink { cost, other, middle, arc_count: numbers.word()? });
        }
        outgoing.push(list.drain(..));
        claim.cover(2 * outgoing.bytes())?;
    }
    let mut graph = RemainingGraph::new(vertices, outgoing, false);
    if directions == 1 && graph.links.pop().as_ref() != graph.links.first() {
        return Err(malformed());
    }
    Ok((graph, standings))
}
