# Written by xtplan deploy, which replaces it. Put your own variables in group_vars/ or host_vars/.
#
#   ansible-playbook playbook.yml                     install, load and start
#   ansible-playbook playbook.yml --tags doctor       check the hosts and the cables, once loaded
#   ansible-playbook playbook.yml --tags gather       fetch the records, while the run goes on
#   ansible-playbook playbook.yml --tags stop,gather  end the run, and fetch them

- name: Install
  hosts: xtplan
  tags: [install]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    - name: Make the user that the units run as
      ansible.builtin.user:
        name: xtplan
        system: true
        home: /var/lib/xtplan
        create_home: false
        shell: /usr/sbin/nologin

    - name: Check what is installed
      ansible.builtin.shell: |
        PATH=$PATH:/usr/sbin:/sbin
        command -v ip >/dev/null || echo iproute2
        command -v ptp4l >/dev/null || echo linuxptp
        test -x /usr/bin/xtplan || echo xtplan
      register: missing
      changed_when: false
      check_mode: false

    - name: Install the distribution's packages
      ansible.builtin.package:
        name: "{{ missing.stdout_lines | intersect(xtplan_packages) }}"
      when: missing.stdout_lines | intersect(xtplan_packages) | length > 0

    - name: Copy the program
      ansible.builtin.copy:
        src: "{{ xtplan_program }}"
        dest: /usr/local/bin/xtplan
        mode: "0755"
        validate: "%s --help"  # fails on a host of another architecture
      when: not xtplan_deb
      register: program

    - name: Install the .deb
      when: xtplan_deb
      block:
        - name: Copy the .deb
          ansible.builtin.copy:
            src: "{{ xtplan_program }}"
            dest: /var/cache/xtplan.deb
            mode: "0644"
          register: deb

        # Unlike the apt module, this needs no mirror, and accepts a new build of the same version.
        - name: Unpack the .deb
          ansible.builtin.shell: dpkg -i /var/cache/xtplan.deb || { rm /var/cache/xtplan.deb; exit 1; }
          when: deb is changed or 'xtplan' in missing.stdout_lines

        - name: Remove a program that would hide the package's
          ansible.builtin.file:
            path: /usr/local/bin/xtplan
            state: absent
          register: hidden

    - name: Stop the agents that run the old program, and mark the switches for a reload
      ansible.builtin.shell: touch /run/xtplan-reload && systemctl stop 'xtplan-agent@*.service'
      when: program is changed or deb is changed or hidden is changed

- name: Load
  hosts: xtplan
  tags: [load]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    - name: List the files on the host
      ansible.builtin.shell: >-
        for file in {{ xtplan_files | map(attribute='dest') | join(' ') }} /etc/xtplan/*/*.env /etc/xtplan/clock.sh
        /etc/systemd/system/xtplan-clock.service /etc/systemd/system/xtplan-ptp4l.service
        /etc/systemd/system/xtplan-phc2sys.service; do test ! -e "$file" || sha256sum "$file"; done;
        for file in /etc/xtplan/keys/*.key; do test ! -e "$file" || echo "$file"; done
      register: present
      changed_when: false
      check_mode: false

    - name: Find the files that differ
      vars:
        paths: "{{ present.stdout_lines | map('split') | map('last') | list }}"
        sums: "{{ present.stdout_lines | map('split') | map('join', ' ') | list }}"
      ansible.builtin.set_fact:
        stale: "{{ paths | difference((xtplan_files + xtplan_keys) | map(attribute='dest') | list) }}"
        outdated: "{{ xtplan_files | rejectattr('sum', 'in', sums) | list }}"
        fresh_host: "{{ paths | length == 0 }}"

    - name: Stop the units that this host no longer carries
      ansible.builtin.systemd:
        name: "{{ 'xtplan-%s@%s.service' % (item | dirname | basename, (item | basename)[:-4]) if item.endswith('.env') else item | basename }}"
        state: stopped
        enabled: false
      loop: "{{ stale | select('search', '[.](env|service)$') | list }}"

    # That follows from a guard's stop, but it must be over before the guard's settings are removed.
    - name: Unload the switches of those guards
      ansible.builtin.shell: >-
        unit=xtplan-guarded@{{ (item | basename)[:-4] }}.service;
        test "$(systemctl is-active "$unit")" = inactive || systemctl stop "$unit"
      loop: "{{ stale | select('match', '/etc/xtplan/guard/') | list }}"

    - name: Remove their files
      ansible.builtin.file:
        path: "{{ item }}"
        state: absent
      loop: "{{ stale }}"

    # Do this before the files change, so that an interrupted play leaves no unit on old files for good.
    # A switch keeps forwarding, because unloading it would reset its links.
    - name: Stop the units whose files are out of date, but mark the switches for a reload
      vars:
        units: "{{ outdated | map(attribute='units') | flatten | unique }}"
      ansible.builtin.shell: |
        {{ 'touch /run/xtplan-reload || exit' if units | intersect(xtplan_switches) else '' }}
        for unit in {{ units | difference(xtplan_switches) | join(' ') }}; do
          test "$(systemctl is-active "$unit")" = inactive || systemctl stop "$unit" || exit
        done
      when: units | length > 0 and not fresh_host

    # The files go in one archive, because the copy module costs several round trips for each file.
    - name: Copy the plan, the units and their settings
      ansible.builtin.copy:
        src: hosts/{{ inventory_hostname }}/files.tar
        dest: /var/cache/xtplan.tar
        mode: "0600"
      when: outdated | length > 0

    # The unarchive module does nothing if the files differ only in their contents.
    - name: Unpack them
      ansible.builtin.command: tar -x -f /var/cache/xtplan.tar -C /
      when: outdated | length > 0

    - name: Reload the systemd units
      ansible.builtin.systemd:
        daemon_reload: true
      when: outdated | length > 0 or stale | length > 0

    - name: Copy the keys of this host's nodes
      ansible.builtin.copy:
        src: "{{ item.src }}"
        dest: "{{ item.dest }}"
        mode: "0400"
        owner: xtplan
      loop: "{{ xtplan_keys }}"
      register: keyed
      no_log: true
      diff: false

    - name: Stop the agents that hold old keys
      ansible.builtin.command: systemctl stop xtplan-agent@*.service
      when: keyed is changed and not fresh_host

    # The systemd module would take a unit that is still starting, or failing again and again, for one that runs.
    - name: Bring the interfaces up
      ansible.builtin.shell: |
        unit=xtplan-links.service
        systemctl is-active -q $unit && exit
        echo "start $unit"
        systemctl start $unit || { journalctl -u $unit -n 20 -o cat >&2; exit 1; }
      register: links
      changed_when: links.stdout != ''

    - name: Wait for the clocks to synchronise
      ansible.builtin.shell: |
        unit=xtplan-clock.service
        systemctl is-enabled -q $unit || { echo "enable $unit"; systemctl enable -q --no-reload $unit || exit; }
        systemctl is-active -q $unit && exit
        echo "start $unit"
        systemctl start $unit || { sh /etc/xtplan/clock.sh status | head -n 40 >&2; exit 1; }
      register: clock
      changed_when: clock.stdout != ''
      when: xtplan_ptp

    # A switch reloads, and a guard restarts over its switch. One that cannot, as when it needs an
    # interface that another switch still has, is unloaded and then started like a new one.
    - name: Load the switches
      ansible.builtin.shell: |
        units="{{ xtplan_switches | join(' ') }}"
        for unit in $units; do
          test -e /run/xtplan-reload && systemctl is-active -q "$unit" || continue
          echo "reload $unit"
          systemctl reload-or-restart "$unit" || systemctl stop "$unit" || exit
        done
        rm -f /run/xtplan-reload
        for unit in $units; do
          systemctl is-enabled -q "$unit" || { echo "enable $unit"; systemctl enable -q --no-reload "$unit" || exit; }
          systemctl is-active -q "$unit" && continue
          echo "start $unit"
          systemctl start "$unit" || { journalctl -u "$unit" -n 20 -o cat >&2; exit 1; }
        done
      register: loaded
      changed_when: loaded.stdout != ''
      when: xtplan_switches | length > 0

- name: Check
  hosts: xtplan
  tags: [never, doctor]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    - name: Run xtplan doctor for each switch and node, on all hosts at once
      ansible.builtin.command: sh /etc/xtplan/doctor.sh
      register: doctor
      changed_when: false
      failed_when: false

    - name: Show the findings that are not ok
      ansible.builtin.debug:
        msg: "{{ (doctor.stdout_lines + doctor.stderr_lines) | reject('match', 'ok ') | select | list }}"
      failed_when: doctor.rc != 0

- name: Start
  hosts: xtplan
  tags: [start]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    # Query all hosts, even under --limit, so that a replaced host joins the run of the others.
    - name: Read the time, and the start time of any run of this plan
      ansible.builtin.shell: |
        date +%s
        test -e /etc/xtplan/run.env || exit 0
        . /etc/xtplan/run.env
        test "$XTPLAN_RUN" != {{ xtplan_run }} || echo "$XTPLAN_START"
      delegate_to: "{{ item }}"
      become: false
      loop: "{{ groups.xtplan }}"
      run_once: true
      ignore_unreachable: true
      register: asked
      changed_when: false
      check_mode: false

    - name: Choose one start time for all hosts
      vars:
        answers: "{{ asked.results | selectattr('stdout_lines', 'defined') | map(attribute='stdout_lines') | list }}"
        now: "{{ answers | map('first') | map('int') | max }}"
        known: "{{ answers | selectattr('1', 'defined') | map('last') | map('int') | list }}"
      ansible.builtin.set_fact:
        run_now: "{{ now }}"
        run_start: "{{ xtplan_start | default(known | max if known else now | int + xtplan_lead_s | int) | int }}"
      run_once: true

    - name: Compute the end time
      ansible.builtin.set_fact:
        run_end: "{{ run_start | int + xtplan_length_s if xtplan_length_s else 0 }}"
      run_once: true

    - name: Store the start time on each host, for restarts and reboots
      ansible.builtin.copy:
        content: |
          XTPLAN_RUN={{ xtplan_run }}
          XTPLAN_START={{ run_start }}
          XTPLAN_END={{ run_end }}
        dest: /etc/xtplan/run.env
        mode: "0644"
      register: run

    - name: Stop the agents of another run
      ansible.builtin.command: systemctl stop xtplan-agent@*.service
      when: run is changed and xtplan_agents | length > 0

    - name: Start the agents
      ansible.builtin.systemd:
        name: "{{ item }}"
        state: started
        enabled: true
      loop: "{{ xtplan_agents }}"
      when: run_end | int == 0 or run_now | int < run_end | int
      register: started

    # systemd reports a unit as started once its process runs, even if the process exits right away.
    - name: Check that the agents keep running
      ansible.builtin.shell: |
        sleep 1.5
        for unit in {{ started.results | select('changed') | map(attribute='item') | join(' ') }}; do
          test "$(systemctl show --value -p NRestarts "$unit")" = 0 && ! systemctl is-failed -q "$unit" && continue
          journalctl -u "$unit" -n 10 -o cat >&2
          exit 1
        done
      when: started is changed
      changed_when: false

    - name: Show when the run starts
      ansible.builtin.debug:
        msg: >-
          Start: {{ '%Y-%m-%d %H:%M:%S %Z' | strftime(run_start | int) }}.
          {{ 'That run is over: use --tags stop,gather, and then start another.' if 0 < run_end | int <= run_now | int else '' }}
      run_once: true

- name: Stop
  hosts: xtplan
  tags: [never, stop]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    # Stop the agents on all hosts before unloading any switch, or the last cycles would miss their outputs.
    - name: Stop the agents
      ansible.builtin.systemd:
        name: "{{ item }}"
        state: stopped
        enabled: false
      loop: "{{ xtplan_agents }}"

    - name: Unload the switches
      ansible.builtin.systemd:
        name: "{{ item }}"
        state: stopped
        enabled: false
      loop: "{{ xtplan_switches }}"

    - name: Wait until the guards' switches are unloaded
      ansible.builtin.command: systemctl stop xtplan-guarded@*.service
      changed_when: false
      when: xtplan_switches | select('match', 'xtplan-guard@') | list | length > 0

    - name: Delete the start time, so that the next start begins a new run
      ansible.builtin.file:
        path: /etc/xtplan/run.env
        state: absent

- name: Gather
  hosts: xtplan
  tags: [never, gather]
  gather_facts: false
  tasks:
    - name: List the records
      ansible.builtin.find:
        paths: [/var/lib/xtplan]
        patterns: ["[0-9]*.*.jsonl"]
      register: found
      when: xtplan_agents | length > 0

    - name: Find the latest run
      ansible.builtin.set_fact:
        latest: >-
          {{ ansible_play_hosts | map('extract', hostvars, 'found') | map(attribute='files', default=[]) | flatten
             | map(attribute='path') | map('basename') | map('split', '.') | map('first') | map('int') | max | default(0) }}
      failed_when: latest | int == 0 and xtplan_start is undefined
      run_once: true

    - name: Fetch that run
      vars:
        start: "{{ xtplan_start | default(latest) }}"
        folder: "{{ playbook_dir }}/records/{{ start }}"
      block:
        # Without become, fetch streams a file instead of holding it in memory.
        - name: Fetch the records
          ansible.builtin.fetch:
            src: "{{ item }}"
            dest: "{{ folder }}/{{ item | basename | regex_replace('^[0-9]+[.]', '') }}"
            flat: true
            validate_checksum: false  # the file may be growing
          loop: "{{ found.files | default([]) | map(attribute='path') | select('search', '/' ~ start ~ '[.]') | list }}"

        - name: Read the clock offset from linuxptp
          ansible.builtin.shell: sh /etc/xtplan/clock.sh status >/var/log/xtplan-clock.txt 2>&1; chmod 644 /var/log/xtplan-clock.txt
          become: "{{ xtplan_become }}"
          changed_when: false
          when: xtplan_ptp

        - name: Fetch the clock offset
          ansible.builtin.fetch:
            src: /var/log/xtplan-clock.txt
            dest: "{{ folder }}/{{ inventory_hostname }}.clock.txt"
            flat: true
          when: xtplan_ptp

        - name: Show the next command
          ansible.builtin.debug:
            msg: xtplan report {{ folder | quote }}
          run_once: true
