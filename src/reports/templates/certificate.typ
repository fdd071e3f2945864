// Every value in `data` is a string, which Typst prints as it stands.
#let grey = luma(95)
#let red = rgb("#a61c1c")

// A long word, such as a hash, may break anywhere rather than run off the page.
#let breakable(body) = {
  show regex("[^\s]{45,}"): word => word.text.clusters().map(box).join(h(0pt))
  body
}

#let paragraph(block-data, colour) = {
  let (text: words, style) = block-data
  if style == "heading" { heading(level: 2, words) }
  else if style == "note" { block(text(9pt, fill: grey, words)) }
  else if style == "alert" { block(text(fill: red, words)) }
  else { block(words) }
}

#let fields(rows, roomy) = table(
  columns: (44mm, 1fr),
  inset: (x: 0pt, y: if roomy { 6.5pt } else { 3pt }),
  column-gutter: 3mm,
  stroke: none,
  ..rows.map(((label, value)) => (
    text(fill: grey, label),
    if value == "" { box(width: 100%, height: 0.7em, outset: (bottom: 3pt), stroke: (bottom: 0.4pt + grey)) }
    else if value.len() == 64 and not value.contains(" ") { text(8pt, font: "DejaVu Sans Mono", value) }
    else { value },
  )).flatten(),
)

#let listing(data, colour) = block(breakable: data.rows.len() > 24, above: 1.3em, below: 1.2em, {
  let count = data.columns.len()
  if data.title != "" { block(sticky: true, below: 0.6em, text(10pt, weight: "bold", data.title)) }
  set text(if count > 8 { 8.5pt } else { 9.5pt }, number-width: "tabular")
  layout(size => {
    // Columns share the spare width. Where there is none, Typst wraps the widest.
    let widths = range(count).map(x => {
      let longest = data.rows.map(row => row.at(x)).sorted(key: cell => cell.clusters().len()).at(-1, default: "")
      calc.max(measure(longest).width, measure(strong(data.columns.at(x))).width) + 12pt
    })
    table(
      columns: if widths.sum() < size.width { widths.map(width => width + (size.width - widths.sum()) / count) } else { count },
      align: (x, _) => if x < data.left { left } else { right },
      inset: (x: 4pt, y: 3.2pt),
      stroke: none,
      fill: (_, y) => if y > 0 and calc.even(y) { colour.transparentize(94%) },
      table.hline(stroke: 0.7pt + colour),
      table.header(..data.columns.map(strong), table.hline(stroke: 0.4pt + colour)),
      ..data.rows.flatten(),
      table.hline(stroke: 0.7pt + colour),
    )
  })
  if data.note != "" { block(above: 0.6em, text(8.5pt, fill: grey, data.note)) }
})

#let signatures(data) = block(breakable: false, above: 12mm, grid(
  columns: (1fr, 1fr),
  column-gutter: 14mm,
  row-gutter: 8mm,
  ..data.people.map(((role, name)) => {
    strong(role)
    v(14mm)
    line(length: 100%, stroke: 0.4pt + grey)
    v(-0.6em)
    if name == "" { text(8.5pt, fill: grey, data.caption) } else { name }
  }),
))

#let letterhead(data, colour) = if data.lab != "" or data.logo != "" or data.letterhead.len() > 0 {
  grid(
    columns: (1fr, auto),
    column-gutter: 8mm,
    align: horizon,
    {
      text(15pt, weight: "bold", fill: colour, data.lab)
      for line in data.letterhead { linebreak(); text(9.5pt, fill: grey, line) }
    },
    if data.logo != "" { box(width: 50mm, align(right, layout(_ => {
      let size = measure(image(data.logo, height: 20mm))
      if size.width > 50mm { image(data.logo, width: 50mm) } else { image(data.logo, height: 20mm) }
    }))) },
  )
  line(length: 100%, stroke: 1.2pt + colour)
}

#let certificate(data) = {
  let colour = rgb(data.colour)
  let name = (data.title, data.number).join(" ").trim()
  set document(title: name, author: data.lab, date: none)
  set text(10.5pt, font: "Libertinus Serif", lang: data.language, hyphenate: false, ligatures: false)
  set page(
    paper: if data.paper == "letter" { "us-letter" } else { "a4" },
    margin: (x: 20mm, top: 25mm, bottom: 25mm),
    header: context {
      set text(8.5pt, fill: grey)
      let first = counter(page).get().first() == 1
      grid(
        columns: (1fr, auto),
        column-gutter: 6mm,
        align: bottom,
        if not first { name },
        text(weight: "bold", fill: red, data.marks.join(" · ")),
      )
      if not first { v(-0.7em); line(length: 100%, stroke: 0.4pt + grey) }
    },
    footer: context {
      set text(8pt, fill: grey)
      let (word, of) = data.page
      grid(
        columns: (1fr, auto),
        column-gutter: 8mm,
        data.footer,
        [#word #counter(page).get().first() #of #counter(page).final().first()],
      )
    },
  )
  show heading.where(level: 1): set text(13pt, fill: colour)
  show heading.where(level: 1): set block(above: 1.5em, below: 0.8em)
  show heading.where(level: 2): set text(11pt, fill: colour)
  show: breakable

  let has-cover = data.sections.any(section => section.new_page)
  letterhead(data, colour)
  v(if has-cover { 12mm } else { 3mm })
  block(below: 5mm, text(25pt, weight: "bold", fill: colour, data.title))
  if data.number != "" { block(below: 4mm, text(14pt, weight: "bold", data.number)) }
  block(below: 8mm, text(12pt, data.subtitle))
  for alert in data.alerts {
    block(width: 100%, inset: 8pt, below: 3mm, fill: red.transparentize(93%), stroke: (left: 2.5pt + red), alert)
  }
  v(2mm)
  for (index, section) in data.sections.enumerate() {
    if section.new_page { pagebreak(weak: true) }
    if section.title != "" { heading(section.title) }
    for part in section.blocks {
      if part.kind == "paragraph" { paragraph(part, colour) }
      else if part.kind == "fields" { block(breakable: index == 0 or part.rows.len() > 12, fields(part.rows, index == 0 and has-cover)) }
      else if part.kind == "table" { listing(part, colour) }
      else if part.kind == "signatures" { signatures(part) }
      else if part.kind == "plot" {
        block(breakable: false, above: 1.3em, {
          block(below: 0.4em, text(10pt, weight: "bold", part.title))
          layout(size => {
            let tall = measure(image(part.picture, width: size.width)).height > 210mm
            if tall { image(part.picture, height: 210mm, alt: part.title) } else { image(part.picture, width: 100%, alt: part.title) }
          })
        })
      }
    }
  }
}
