// Draw the page, and redraw the parts that follow the view.

const drawn = { level: null, width: byId("map").clientWidth };

function showCommunities() {
  watchers.push(showExplorer, () => {
    if (drawn.level === view.level) return;
    drawn.level = view.level;
    showSizes();
    showTable();
  });
  addEventListener("resize", () => {
    if (drawn.width === byId("map").clientWidth) return;
    drawn.width = byId("map").clientWidth;
    showExplorer();
  });
  showLevels();
  setUpTable();
  showBridges(FIRST_BRIDGES);
  go(lastLevel);
}

showHeadline();
if (lastLevel) showCommunities();
else for (const section of document.querySelectorAll("section")) section.hidden = true;
if (data.history) showHistory(data.history);
