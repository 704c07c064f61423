# Names that HTML, SVG, DOT or a spreadsheet could misread as code.
name: <script>alert(1)
network:
  switches: ["<b>&amp;", 'a"\N\', "]]> --> x"]
  links: [["<b>&amp;", 'a"\N\'], ['a"\N\', "]]> --> x"]]
nodes:
  <script>: "<b>&amp;"
  =1+1: 'a"\N\'
  </svg><img src=x onerror=alert(1)>: "]]> --> x"
  姿勢センサー: "]]> --> x"
tasks:
  - name: =1+1
    period: 50ms
    wcet: 2ms
    sensors: &all [<script>, =1+1, </svg><img src=x onerror=alert(1)>]
    replicas: *all
    actuators: *all
flows:
  - {name: <script>, from: =1+1, to: [姿勢センサー], bag: 4ms}
