"""The workbench: a page in the browser over the debug engine. It needs the extra `ui`.

It needs a browser from 2024 or later, fetches nothing from the network, and changes no bit of a
result. The page holds nothing of a run, so you may close or reload it, and the run goes on. Ctrl-C
pauses the run and ends the server. Only **Save** writes a checkpoint. Each browser tab keeps its run.

### Controls

| Control | Key | Does |
|---|---|---|
| Run | `R` | Goes on to a breakpoint or the end. |
| Pause | `P` | Stops before the next operator or evaluation. |
| Step | `S` | Executes the next node, or enters it. |
| Over | `N` | Executes the next node whole. |
| Out | `O` | Finishes the block. |
| Back | `B` | Undoes a step. The slider goes to any recorded one. |
| Generation | `G` | Goes on to the next generation. |
| Limits | `L` | Replaces the limits, which extends a run, and the failure policy. |
| Save | `W` | Writes a checkpoint, and asks before it moves another file aside. |
| Restart | | Opens the run at its start, with its breakpoints and old code. A moving one is closed. |
| Reload code | | Appears once you have edited the run's files, and opens a fork with their code. |

### Panels

- **Graph** shows the next node in blue, spliced nodes dashed, a failed one with its error, and each
  one's share of the time. Click a circle for a breakpoint, and a name for the node's settings,
  reads and writes.
- **Breakpoints** takes a node, a variable to watch, a condition, or either with a condition.
  A condition may name the variables of a mixed space, as in `ribs > 10`.
- **Scopes** shows what the last step wrote in yellow, with the old value, what it added in green,
  and what it removed in red. Double-click a value to edit it, or type `PATH = EXPR` or an
  expression below.
- **Table** shows the population that was last worked on, or the population or array that you click.
  Sort by a heading, and go through the rows with the wheel. Double-click a cell to edit it; in a
  permutation, two entries trade places.
- **Plots** shows the quality with the stage or member at work, named
  after the algorithm that it is most like, or the front; the tour or routes;
  parents and children; selection pressure; step sizes; and any recorded variable. Choose the axes,
  hide a series by its legend, and point at a value. Under constraints, curves show feasible
  values only, and infeasible points are crossed. Plots are thinned to some hundred points, and
  step sizes are samples of `sigma`, taken since the run was opened.

### Recording

Recording a step takes longer than many steps do. So Run records a fast run only in samples and at a
pause, and gives the rest to the sequential engine. Every step is recorded while there is a
breakpoint, under **record all**, where steps take milliseconds, and as a stage begins. Shares of the
time are estimated from the recorded steps, without each node's first pass. A run that you execute
yourself has none.

### Splicing

Apply a splice to the whole graph, or select a node to insert beside, replace, configure or remove.
The lists hold all that is registered, and `file.py:name` names your own. A field takes Python, in
which registered names need no module: `0.5`, `ring`, `Var("mu")`,
`NormalMutation(probability=0.5)`. A graph that the check refuses is kept, so that the next edit can
mend it. The open run is never changed.

**Run old and new** starts both graphs afresh on the run's seed and limits. The old graph is run
once, however many edits you compare with it. **Debug the new graph** opens that as a further run.
With **from here**, both buttons fork the run where it stands, so that nothing is paid for twice. A
fork keeps its journal in memory.
**Copy** gives a script that repeats its run to the bit, and imports your operators and objective
from their files. What has no name to import, such as a lambda or a function of `__main__`, it takes
from a checkpoint, which you save first.

### Studies

The page reads the folder again whenever another process writes to it. It shows each configuration's
progress and results, the median curve of its first 25 runs beside its rivals', and its runs.
**Debug** opens any run at its start with its seed, be it finished, failed or pending. Runs of
built-in parts are rebuilt from the folder alone. A folder holds none of your code or large data, so
those come from the study's TOML file, which is read anew each time, with any edited file that it
names. The page shows which file nearby names this folder, and you
can give another. For a study that is written in Python, use `og.show(experiment)`.

### Access

The server listens on 127.0.0.1 only, and every request and socket must carry the random token in
its address. It refuses a `Host` other than `127.0.0.1` or `localhost`, and an `Origin` other than
its own. Other users of a machine can read the command line of the browser that it starts, so pass
`--no-browser` there.

### Inside

`server.py` is Tornado with those guards. `dispatch.py` is the one thread that obeys the pages'
`commands.py`, and spends at most 3% of the time on live frames. `workspace.py` holds all that is
open, `debugger.py` one run, `stepper.py` its moves, and `snapshot.py` its state between two operators.
`views/` makes what the page shows, as plain data. `static/` is the page: plain modules without a
build step, which put text only into text nodes.
"""

from opgraph.ui.workbench import Workbench, show

__all__ = ["Workbench", "show"]
