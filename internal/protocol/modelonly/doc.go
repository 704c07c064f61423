// Package modelonly groups the protocols that only the model checker runs
// (internal/analysis/probcheck/rounds, behind `xtplan reliability --protocol`).
//
// They come from Roth and Haeberlen, "Do Not Overpay for Fault Tolerance!". No topology
// can name them and no node runs them, so they have no constant of type
// topology.Protocol and no row in internal/contract/protocols.
package modelonly
