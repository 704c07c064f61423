// Package reconfig has the tests of voted reconfiguration as a whole. Its parts are
// in the packages below it.
package reconfig
