# Written by xtplan deploy, which replaces it. Put your own variables in group_vars/ or host_vars/.
#
#   ansible-playbook playbook.yml                     install, load and start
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

    - name: Look for what is installed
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

        # Unlike the apt module, this needs no mirror, and takes a new build of the same version.
        - name: Unpack the .deb
          ansible.builtin.shell: dpkg -i /var/cache/xtplan.deb || { rm /var/cache/xtplan.deb; exit 1; }
          when: deb is changed or 'xtplan' in missing.stdout_lines

        - name: Remove a program that would hide the package's
          ansible.builtin.file:
            path: /usr/local/bin/xtplan
            state: absent
          register: hidden

    - name: Stop the agents that run the old program
      ansible.builtin.command: systemctl stop xtplan-agent@*.service
      when: program is changed or deb is changed or hidden is changed

- name: Load
  hosts: xtplan
  tags: [load]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    - name: Look for what an earlier deployment left
      ansible.builtin.shell: >-
        for file in /etc/xtplan/*/*.env /etc/xtplan/keys/*.key /etc/systemd/system/xtplan-clock.service
        /etc/systemd/system/xtplan-ptp4l.service /etc/systemd/system/xtplan-phc2sys.service;
        do test ! -e "$file" || echo "$file"; done
      register: present
      changed_when: false
      check_mode: false

    - name: Retire what this host no longer carries
      vars:
        stale: "{{ present.stdout_lines | difference(xtplan_files | map(attribute='dest') | list) }}"
      block:
        - name: Stop its units
          ansible.builtin.systemd:
            name: "{{ item | regex_replace('^/etc/xtplan/(.*)/(.*)[.]env$', 'xtplan-\\\\1@\\\\2.service') | basename }}"
            state: stopped
            enabled: false
          loop: "{{ stale | reject('search', '[.]key$') | list }}"

        - name: Remove its files
          ansible.builtin.file:
            path: "{{ item }}"
            state: absent
          loop: "{{ stale }}"

    # A destination that ends in a slash is made if it is missing.
    - name: Copy the plan, the units and their settings
      ansible.builtin.copy:
        src: "{{ item.src }}"
        dest: "{{ item.dest | dirname }}/"
        mode: "{{ item.mode }}"
        directory_mode: "0755"
      loop: "{{ xtplan_files | rejectattr('secret') | list }}"
      loop_control: {label: "{{ item.dest }}"}
      register: copied

    - name: Copy the keys of this host's nodes
      ansible.builtin.copy:
        src: "{{ item.src }}"
        dest: "{{ item.dest | dirname }}/"
        mode: "{{ item.mode }}"
        directory_mode: "0755"
        owner: xtplan
      loop: "{{ xtplan_files | selectattr('secret') | list }}"
      register: keyed
      no_log: true
      diff: false

    - name: Have systemd read the units
      ansible.builtin.systemd:
        daemon_reload: true
      when: copied is changed

    - name: Stop the units whose files changed
      ansible.builtin.command:
        argv: "{{ ['systemctl', 'stop'] + outdated }}"
      vars:
        outdated: "{{ (copied.results + keyed.results | default([])) | select('changed') | map(attribute='item.units') | flatten | unique }}"
      when: outdated | length > 0

    - name: Bring the interfaces up
      ansible.builtin.systemd:
        name: xtplan-links.service
        state: started

    - name: Load the switches
      ansible.builtin.systemd:
        name: "{{ item }}"
        state: started
        enabled: true
      loop: "{{ xtplan_switches }}"

    - name: Wait for the clocks to agree
      ansible.builtin.systemd:
        name: xtplan-clock.service
        state: started
        enabled: true
      when: xtplan_ptp

- name: Start
  hosts: xtplan
  tags: [start]
  become: "{{ xtplan_become }}"
  gather_facts: false
  tasks:
    # All hosts are asked, even under --limit, so that a replaced one joins the others' run.
    - name: Ask for the time, and for the start of a run of this plan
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

    - name: Choose one start for all
      vars:
        answers: "{{ asked.results | selectattr('stdout_lines', 'defined') | map(attribute='stdout_lines') | list }}"
        now: "{{ answers | map('first') | map('int') | max }}"
        known: "{{ answers | selectattr('1', 'defined') | map('last') | map('int') | list }}"
      ansible.builtin.set_fact:
        run_now: "{{ now }}"
        run_start: "{{ xtplan_start | default(known | max if known else now | int + xtplan_lead_s | int) | int }}"
      run_once: true

    - name: Work out the end
      ansible.builtin.set_fact:
        run_end: "{{ run_start | int + xtplan_length_s if xtplan_length_s else 0 }}"
      run_once: true

    - name: Keep the start on each host, for restarts and reboots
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

    # systemd calls a unit started as soon as its program is, however soon that gives up.
    - name: See that the agents stay up
      ansible.builtin.shell: |
        sleep 1.5
        for unit in {{ started.results | select('changed') | map(attribute='item') | join(' ') }}; do
          test "$(systemctl show --value -p NRestarts "$unit")" = 0 && ! systemctl is-failed -q "$unit" && continue
          journalctl -u "$unit" -n 10 -o cat >&2
          exit 1
        done
      when: started is changed
      changed_when: false

    - name: Say when the run starts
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
    # On all hosts before any switch goes, or the last cycles would miss their outputs.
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

    - name: Forget the start, so that the next one begins a new run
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

        - name: Ask linuxptp for the offset
          ansible.builtin.shell: sh /etc/xtplan/clock.sh status >/var/log/xtplan-clock.txt 2>&1; chmod 644 /var/log/xtplan-clock.txt
          become: "{{ xtplan_become }}"
          changed_when: false
          when: xtplan_ptp

        - name: Fetch its answer
          ansible.builtin.fetch:
            src: /var/log/xtplan-clock.txt
            dest: "{{ folder }}/{{ inventory_hostname }}.clock.txt"
            flat: true
          when: xtplan_ptp

        - name: Say what comes next
          ansible.builtin.debug:
            msg: xtplan report {{ folder | quote }}
          run_once: true
