#!/bin/sh
# Hides the real program, so that a unit's start fails after the switch has been attached. Later tries fail at once.
case "$1 $2" in
"switch load" | guard*)
	mkdir /dev/shm/tried || exit
	NOTIFY_SOCKET=/absent /usr/bin/xtplan "$@" >/dev/shm/tried/output 2>&1
	exit 1
	;;
esac
exec /usr/bin/xtplan "$@"
