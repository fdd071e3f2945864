// Around every layout, a lab's own too: the marks lie across each page.
#let marks = json("data.json").marks
#set page(foreground: if marks.len() > 0 {
  rotate(-50deg, text(46pt, weight: "bold", fill: rgb(176, 32, 32, 26), marks.map(mark => mark.split(" / ").first()).join("\n")))
})
#include "layout.typ"
