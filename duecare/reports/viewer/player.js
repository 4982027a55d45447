// Plays the clips of player.html. Each frame holds finished SVG paths, so nothing is worked out here.

const ZOOMS = [0.5, 0.7, 1, 1.5, 2.5, 4];

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function element(name, text, parent) {
  const made = document.createElementNS(parent.namespaceURI, name);
  made.textContent = text;
  return parent.appendChild(made);
}

function draw(player, frame) {
  player.querySelector(".ground").setAttribute("transform", frame.camera);
  player.querySelectorAll(".moving path").forEach((path, layer) => path.setAttribute("d", frame.paths[layer]));
  const labels = player.querySelector(".labels");
  labels.replaceChildren();
  for (const [x, y, text] of frame.labels) {
    const label = element("text", text, labels);
    label.setAttribute("x", x);
    label.setAttribute("y", y);
  }
  const time = `${frame.time.toFixed(1)} s`;
  player.querySelector(".status output").textContent = time;
  player.querySelector(".status span").textContent = frame.caption;
  player.querySelector("[type=range]").setAttribute("aria-valuetext", time);
  player.querySelectorAll(".panels ul").forEach((list, panel) => {
    list.replaceChildren();
    for (const [words, figure] of frame.panels[panel]) {
      const row = element("li", "", list);
      element("span", words, row);
      element("b", figure, row);
    }
  });
  // Growing and never shrinking, so that the page below does not jump about.
  const panels = player.querySelector(".panels");
  if (panels) panels.style.minHeight = `${panels.offsetHeight}px`;
}

function wireTime(player, frames) {
  const slider = player.querySelector("[type=range]");
  const button = player.querySelector(".play");
  const last = frames.length - 1;
  let request = null;

  function show(index) {
    slider.value = index;
    draw(player, frames[index]);
  }
  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }
  function play() {
    if (slider.valueAsNumber === last) show(0);
    let time = frames[slider.valueAsNumber].time;
    let before = null;
    button.textContent = "Pause";
    request = requestAnimationFrame(function advance(now) {
      time += (Math.min(now - (before ?? now), 250) / 1000) * player.querySelector("select").value;
      before = now;
      let index = slider.valueAsNumber;
      while (index < last && frames[index + 1].time <= time) index += 1;
      if (index !== slider.valueAsNumber) show(index);
      if (index === last) pause();
      else request = requestAnimationFrame(advance);
    });
  }
  function seek(index) {
    pause();
    show(index);
  }

  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => seek(slider.valueAsNumber));
  for (const mark of player.querySelectorAll("[data-frame]")) {
    mark.addEventListener("click", () => seek(Number(mark.dataset.frame)));
  }
}

function wireView(player) {
  let zoom = ZOOMS.indexOf(1);
  for (const button of player.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => {
      zoom = Math.min(Math.max(zoom + Number(button.dataset.zoom), 0), ZOOMS.length - 1);
      player.style.setProperty("--zoom", ZOOMS[zoom]);
    });
  }
  for (const box of player.querySelectorAll(".key input")) {
    box.addEventListener("change", () => {
      for (const path of player.querySelectorAll("[data-layer]")) {
        if (path.dataset.layer.split(":")[0] === box.value) path.style.display = box.checked ? "" : "none";
      }
    });
  }
}

for (const player of document.querySelectorAll(".player")) {
  unpack(player.dataset.frames).then((frames) => {
    wireTime(player, frames);
    wireView(player);
    player.querySelector(".controls").hidden = false;
  });
}
