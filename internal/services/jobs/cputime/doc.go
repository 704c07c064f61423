// Package cputime reads how much processor time a thread has used.
package cputime
