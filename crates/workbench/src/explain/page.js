const nodes = [...document.querySelectorAll(".node")];

function select(chosen) {
  for (const node of nodes) {
    node.classList.toggle("selected", node === chosen);
    document.getElementById("panel-" + node.dataset.panel).hidden = node !== chosen;
  }
}

for (const node of nodes) {
  node.addEventListener("click", () => select(node));
  node.addEventListener("focus", () => select(node));
}
select(document.querySelector(".node.injected") ?? nodes[0]);
