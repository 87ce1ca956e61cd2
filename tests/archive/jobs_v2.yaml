format_version: 2
facility: Proteomics Core
datasets:
  liver:
    table: liver.txt
    samples: liver.csv
    control: off
    exclude: [007]
    gene_sets: sets.gmt
    contrasts: [[on, off], ["on - (off + 001)/2"]]
  course: {table: course.txt, design: "~ group * time + (1|mouse)", term: "group:time", gene_sets: Keywords}
  sites: {table: sites.txt, proteins: liver.txt, contrasts: pairwise, by: sex}
  fixed: {demo: dia, analyze: false}
