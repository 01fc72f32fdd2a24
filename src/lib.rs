//! Exact event-driven simulation of spiking neurons.
