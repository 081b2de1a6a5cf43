//! Short names for the vertices that new edges lead to.
//!
//! The paper names a vertex by its number, which says little of how likely it is. Here it is
//! named within its class: by its rank, or by how recently the walk was there.

use super::net::{Id, first_equal};
use super::words::CLASSES;

/// Vertices of a lower rank are not worth a place among the recent ones.
const COMMON: u32 = 32;
/// A distance is used where it is this many times smaller than the rank.
const DISTANCE_COST: u32 = 6;

#[derive(Clone, Copy)]
pub(super) enum Name {
    /// The place in the order of how often each has been named by its rank.
    Rank(u32),
    /// The number of visits to the class since the one meant.
    Distance(u32),
}

#[derive(Clone, Copy, Default)]
struct Place {
    rank: u32,
    /// One more than the index of its last visit.
    visit: u32,
    class: u8,
}

#[derive(Default)]
struct Class {
    ranked: Vec<Id>,
    counts: Vec<u32>,
    visits: Vec<Id>,
}

pub(super) struct Destinations {
    places: Vec<Place>,
    classes: [Class; CLASSES],
}

impl Destinations {
    pub(super) fn new() -> Destinations {
        Destinations { places: Vec::new(), classes: std::array::from_fn(|_| Class::default()) }
    }

    /// Adds a vertex with a higher number than any before.
    pub(super) fn add(&mut self, vertex: Id, class: u8) {
        let members = &mut self.classes[usize::from(class)];
        members.visits.push(vertex);
        let (rank, visit) = (members.ranked.len() as u32, members.visits.len() as u32);
        members.ranked.push(vertex);
        members.counts.push(0);
        self.places.resize(vertex as usize, Place::default());
        self.places.push(Place { rank, visit, class });
        self.count(vertex);
    }

    #[inline(always)]
    pub(super) fn name(&self, vertex: Id) -> Name {
        let place = self.places[vertex as usize];
        let distance = self.classes[usize::from(place.class)].visits.len() as u32 - place.visit;
        match distance < place.rank / DISTANCE_COST {
            true => Name::Distance(distance),
            false => Name::Rank(place.rank),
        }
    }

    #[inline(always)]
    pub(super) fn resolve(&self, class: u8, name: Name) -> Option<Id> {
        let members = self.classes.get(usize::from(class))?;
        match name {
            Name::Rank(rank) => members.ranked.get(rank as usize),
            Name::Distance(distance) => members.visits.iter().nth_back(distance as usize),
        }
        .copied()
    }

    /// Notes that the walk has reached a vertex, by this name or else by an edge.
    #[inline(always)]
    pub(super) fn visit(&mut self, vertex: Id, name: Option<Name>) {
        let place = &mut self.places[vertex as usize];
        if place.rank >= COMMON {
            let visits = &mut self.classes[usize::from(place.class)].visits;
            visits.push(vertex);
            place.visit = visits.len() as u32;
        }
        if let Some(Name::Rank(_)) = name {
            self.count(vertex);
        }
    }

    #[inline(always)]
    fn count(&mut self, vertex: Id) {
        let Place { rank, class, .. } = self.places[vertex as usize];
        let members = &mut self.classes[usize::from(class)];
        let first = first_equal(&members.counts, rank as usize);
        members.counts[first] += 1;
        self.places[members.ranked[first] as usize].rank = rank;
        self.places[vertex as usize].rank = first as u32;
        members.ranked.swap(first, rank as usize);
    }
}
