-- The views that users query. They are made anew whenever this file changes.
-- The line above a view and the remark after each column become their COMMENTs.

-- Internal: each series, with its name within its project
CREATE OR REPLACE VIEW _store.named_series AS
SELECT * EXCLUDE (name), name AS full_name,
    CASE project WHEN '' THEN name ELSE name[length(project) + 2:] END AS name
FROM _store.series;

-- Internal: each analysis, with its name within its project
CREATE OR REPLACE VIEW _store.named_analyses AS
SELECT * EXCLUDE (name), name AS full_name,
    CASE project WHEN '' THEN name ELSE name[length(project) + 2:] END AS name
FROM _store.analyses;

-- Internal: the current version of each file, and how many runs come before it
CREATE OR REPLACE VIEW _store.current_links AS
SELECT l.*, s.name AS series_name, s.full_name, s.project, s.kind,
    (sum(l.runs) OVER (PARTITION BY l.series ORDER BY l.sort_key, l.id) - l.runs)::INTEGER AS before
FROM _store.links l JOIN _store.named_series s ON s.id = l.series
WHERE l.superseded IS NULL;

-- Internal: each channel of the current files, with its time axis
CREATE OR REPLACE VIEW _store.timed_channels AS
SELECT l.id AS link, s.name AS series, s.project, l.name AS file, c.id, c.position, c.part, c.name,
    c.unit, c.samples, c.metadata, c.start, coalesce(c.step, l.step) AS step, t.id AS clock,
    CASE WHEN t.name = l.time_channel THEN l.seconds ELSE t.seconds END AS seconds
FROM _store.links l
JOIN _store.named_series s ON s.id = l.series
JOIN _store.channels c ON c.file = l.file
LEFT JOIN _store.channels named
    ON named.file = c.file AND named.part = c.part AND named.name = l.time_channel
    AND named.samples = c.samples
LEFT JOIN _store.channels t
    ON t.file = c.file AND t.part = c.part AND t.name = coalesce(named.name, c.time_channel)
    AND l.step IS NULL
WHERE l.superseded IS NULL;

-- One row per test programme or computed set
CREATE OR REPLACE VIEW series AS
SELECT
    s.name,  -- Name of the series
    s.kind,  -- Kind of series
    s.origin,  -- Where the data comes from: tank, cfd, panel or another word
    s.description,  -- Free text from its series.toml
    coalesce(n.files, 0)::INTEGER AS files,  -- Number of current files
    coalesce(n.runs, 0)::INTEGER AS runs,  -- Number of runs, the excluded ones too
    coalesce(n.flagged, 0)::INTEGER AS flagged,  -- Runs that have a flag and are not excluded
    coalesce(n.excluded, 0)::INTEGER AS excluded,  -- Runs that analyses leave out
    s.model,  -- Particulars in stored units, as JSON
    s.spec_text AS spec,  -- Its series.toml
    s.updated,  -- When it last changed [UTC]
    s.project,  -- Name of the project; empty outside any project
    s.full_name,  -- project/name, which is unique in the lab
    s.path  -- Its series.toml or bare file, as last ingested
FROM _store.named_series s LEFT JOIN (
    SELECT l.series, count(DISTINCT l.name) AS files, count(r.link) AS runs,
        count(r.flags) FILTER (NOT r.excluded) AS flagged, count(*) FILTER (r.excluded) AS excluded
    FROM _store.links l LEFT JOIN _store.runs r ON r.link = l.id
    WHERE l.superseded IS NULL GROUP BY l.series
) n ON n.series = s.id;

-- One row per version of a file in a series
CREATE OR REPLACE VIEW files AS
SELECT
    s.name AS series,  -- Name of the series
    l.name AS file,  -- Name of the file, relative to its series.toml
    f.format,  -- Format that it was read as
    f.bytes,  -- Size [bytes]
    f.sha256,  -- SHA-256 of its content
    l.runs,  -- Number of runs in it
    f.metadata,  -- What the file says of itself, as JSON
    l.ingested,  -- When it was stored [UTC]
    l.superseded,  -- When it was replaced or left the series; NULL for the current version [UTC]
    s.project,  -- Name of the project; empty outside any project
    l.split,  -- How it was split into runs
    l.split_reason  -- The evidence for that split; NULL where a key, the kind or the format states it
FROM _store.links l
JOIN _store.named_series s ON s.id = l.series
JOIN _store.files f ON f.id = l.file;

-- One row per column of a current file
CREATE OR REPLACE VIEW channels AS
SELECT
    series,  -- Name of the series
    file,  -- Name of the file
    part AS table_name,  -- Sheet, group or zone within the file
    name AS channel,  -- Heading, without its unit
    unit,  -- Unit as the file spells it
    samples,  -- Number of samples
    step,  -- Time between samples, where the file states one [s]
    metadata,  -- What the file says of this channel, as JSON
    project  -- Name of the project; empty outside any project
FROM _store.timed_channels;

-- Every sample of the current files, as read: before gain, units and tares
CREATE OR REPLACE VIEW samples AS
SELECT
    c.series,  -- Name of the series
    c.file,  -- Name of the file
    c.name AS channel,  -- Heading, without its unit
    c.start + x.i * c.step AS time,  -- Time in the record; NULL in a table of means [s]
    nullif(x.value, 'NaN'::DOUBLE) AS value,  -- The reading, in the file's unit
    c.unit,  -- Unit as the file spells it
    c.part AS table_name,  -- Sheet, group or zone within the file
    x.i AS sample,  -- Position in the channel, from 0
    c.project  -- Name of the project; empty outside any project
FROM _store.timed_channels c JOIN _store.samples x ON x.channel = c.id
WHERE c.clock IS NULL
UNION ALL
SELECT c.series, c.file, c.name, nullif(t.value, 'NaN'::DOUBLE) * c.seconds,
    nullif(x.value, 'NaN'::DOUBLE), c.unit, c.part, x.i, c.project
FROM _store.timed_channels c
JOIN _store.samples x ON x.channel = c.id
JOIN _store.samples t ON t.channel = c.clock AND t.i = x.i;

-- One row per operating point
CREATE OR REPLACE VIEW runs AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + r.ordinal AS run,  -- 1, 2, ... by natural file order, then time
    l.name AS file,  -- Name of the file
    r.t_start,  -- Start of the averaging window [s]
    r.t_end,  -- End of the averaging window [s]
    r.excluded,  -- Whether analyses leave the run out
    r.reason,  -- Why it is excluded
    r.flags,  -- Names of its flags; NULL if it has none
    r.part AS table_name,  -- Sheet, group or zone within the file
    r.line,  -- Line of the file, for a row of a table
    l.project,  -- Name of the project; empty outside any project
    r.run_id  -- Identifier that stays with the run when the numbers change
FROM _store.current_links l JOIN _store.runs r ON r.link = l.id;

-- The periods at rest that can give a zero
CREATE OR REPLACE VIEW rests AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.name AS file,  -- Name of the file
    r.t_start,  -- Start of the rest [s]
    r.t_end,  -- End of the rest [s]
    r.part AS table_name,  -- Sheet, group or zone within the file
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.rests r ON r.link = l.id;

-- Every second of each record: what it was taken for
CREATE OR REPLACE VIEW time_account AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.name AS file,  -- Name of the file
    s.t_start,  -- Start of the span [s]
    s.t_end,  -- End of the span [s]
    s.state,  -- run, standstill, transient, gap, or unused (steady, but in no run)
    s.detail,  -- Why
    s.part AS table_name,  -- Sheet, group or zone within the file
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.spans s ON s.link = l.id;

-- Every column of each file: what it was taken for
CREATE OR REPLACE VIEW column_account AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.name AS file,  -- Name of the file
    c.position,  -- Place among the file's columns, from 0
    c.heading,  -- Heading in the file
    c.quantity,  -- The quantity that it gives; NULL if the column is left out
    c.detail,  -- How it is used, or why it is left out
    c.part AS table_name,  -- Sheet, group or zone within the file
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.column_uses c ON c.link = l.id;

-- One row per quantity of a run: corrected, in stored units
CREATE OR REPLACE VIEW measurements AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + m.ordinal AS run,  -- Number of the run
    m.quantity,  -- Name of the quantity
    m.value,  -- The value; NULL where it is undefined
    m.uncertainty,  -- Combined standard uncertainty; NULL where nothing is known of it
    q.unit,  -- Stored unit; "-" for a pure number, empty if unknown
    r.excluded,  -- Whether analyses leave the run out
    m.reading,  -- Mean of the samples as read, in the file's unit
    m.deviation,  -- Standard deviation of the corrected samples
    m.minimum,  -- Lowest corrected sample
    m.maximum,  -- Highest corrected sample
    m.drift,  -- Change over the window along the best straight line
    m.scatter,  -- Standard uncertainty of the mean from the samples alone
    m.samples,  -- Number of samples in the mean
    q.formula,  -- How a derived quantity is computed
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l
JOIN _store.measurements m ON m.link = l.id
JOIN _store.runs r ON r.link = m.link AND r.ordinal = m.ordinal
JOIN _store.quantities q ON q.link = m.link AND q.quantity = m.quantity;

-- Each step from the mean reading to the measurement
CREATE OR REPLACE VIEW corrections AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + c.ordinal AS run,  -- Number of the run
    c.quantity,  -- Name of the quantity
    c.step,  -- Order of the steps, from 1
    c.correction,  -- gain, offset, unit, calibration, zero, tare, factor, instrument or convention
    c.detail,  -- What was applied
    c.value,  -- The value after this step
    c.uncertainty,  -- Standard uncertainty that this step adds
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.corrections c ON c.link = l.id;

-- What each source of error adds to the uncertainty of a measurement
CREATE OR REPLACE VIEW uncertainty_sources AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + u.ordinal AS run,  -- Number of the run
    u.quantity,  -- Name of the quantity
    u.source,  -- Runs with the same source share this error; NULL for the run's own scatter
    u.category,  -- The kind of source
    u.contribution,  -- Signed standard uncertainty, in the quantity's unit
    u.dof,  -- Degrees of freedom; NULL for infinitely many
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.uncertainty_sources u ON u.link = l.id;

-- Curves that belong to a run, such as a phase-averaged cycle, a spectrum or a decay fit
CREATE OR REPLACE VIEW run_curves AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + c.ordinal AS run,  -- Number of the run
    c.curve,  -- Name of the curve
    c.quantity,  -- Name of the quantity
    c.x,  -- Phase, frequency or time, as the curve has it
    c.y,  -- The curve's value
    c.uncertainty,  -- Standard uncertainty of the value
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.run_curves c ON c.link = l.id;

-- What deserves a look in a run
CREATE OR REPLACE VIEW flags AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + f.ordinal AS run,  -- Number of the run
    f.quantity,  -- The quantity concerned, if it is one
    f.flag,  -- Name of the flag, such as drift or clipping
    f.message,  -- What was seen
    coalesce(f.accepted, false) AS accepted,  -- Whether a reviewer has accepted it
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.flags f ON f.link = l.id;

-- The text columns of tables
CREATE OR REPLACE VIEW labels AS
SELECT
    l.series_name AS series,  -- Name of the series
    l.before + t.ordinal AS run,  -- Number of the run
    t.name,  -- Name of the column
    t.text,  -- Its text in this run
    l.project  -- Name of the project; empty outside any project
FROM _store.current_links l JOIN _store.labels t ON t.link = l.id;

-- Decisions about runs, the undone ones too
CREATE OR REPLACE VIEW reviews AS
SELECT
    v.id,  -- Number of the review
    s.name AS series,  -- Name of the series
    v.file,  -- Name of the file
    l.before + r.ordinal AS run,  -- Present number of the run; NULL if the run is gone
    v.action,  -- exclude, window, zero, reject_zero or accept
    v.t_start,  -- Start of the chosen window, zero or rejected standstill [s]
    v.t_end,  -- End of the chosen window, zero or rejected standstill [s]
    v.reason,  -- The reason given
    v.author,  -- Who decided
    v.made,  -- When [UTC]
    v.undone_by,  -- Who undid it
    v.undone,  -- When it was undone; NULL while it holds [UTC]
    v.flag,  -- The flag that is accepted
    s.project,  -- Name of the project; empty outside any project
    r.run_id  -- Lasting identifier of the run; NULL if the run is gone
FROM _store.reviews v
JOIN _store.named_series s ON s.id = v.series
LEFT JOIN (SELECT l.*, f.sha256 FROM _store.current_links l JOIN _store.files f ON f.id = l.file) l
    ON l.series = v.series AND l.name = v.file AND l.sha256 = v.sha256
LEFT JOIN _store.runs r ON r.link = l.id AND r.anchor = v.anchor;

-- One row per registered analysis
CREATE OR REPLACE VIEW analyses AS
SELECT
    name,  -- Name of the analysis
    kind,  -- Kind of analysis
    description,  -- Free text from its file
    inputs,  -- Names of the series and analyses that it rests on, as JSON
    spec,  -- Its keys, as JSON
    failure,  -- Why the last attempt failed; NULL if it did not
    failed,  -- When it failed [UTC]
    project,  -- Name of the project; empty outside any project
    full_name,  -- project/name, which is unique in the lab
    path  -- Its file, as last registered; empty if it has none
FROM _store.named_analyses;

-- Every result ever stored. The tables of the latest are the views result."<analysis>/<table>"
CREATE OR REPLACE VIEW results AS
SELECT
    a.name AS analysis,  -- Name of the analysis
    r.number,  -- 1 for its first result, 2 for the next
    r.kind,  -- Kind of analysis
    r.finished,  -- When it was stored [UTC]
    r.duration,  -- Time that it took [s]
    r.version,  -- Version of the method
    r.seed,  -- Seed of its random numbers
    r.warnings,  -- Its warnings, as JSON
    r.inputs,  -- Fingerprint of each input, as JSON
    r.spec,  -- The keys that it was computed with, as JSON
    a.project,  -- Name of the project; empty outside any project
    a.full_name  -- project/name, which is unique in the lab
FROM _store.results r JOIN _store.named_analyses a ON a.full_name = r.analysis;

-- Internal: the tables of each analysis's latest result
CREATE OR REPLACE VIEW _store.latest_tables AS
SELECT t.*, r.kind, a.project, a.name AS analysis, a.full_name
FROM (FROM _store.results QUALIFY number = max(number) OVER (PARTITION BY analysis)) r
JOIN _store.named_analyses a ON a.full_name = r.analysis
JOIN _store.result_tables t ON t.result = r.id;

-- The tables of the latest results. all_results."<kind>/<table>" has those of all analyses
CREATE OR REPLACE VIEW result_tables AS
SELECT
    project,  -- Name of the project; empty outside any project
    analysis,  -- Name of the analysis
    full_name,  -- project/name, which is unique in the lab
    kind,  -- Kind of analysis
    name AS table_name,  -- Name of the table
    full_name || '/' || name AS view_name,  -- Its view in the schema "result"
    meaning,  -- What it holds
    row_count  -- Number of rows
FROM _store.latest_tables;

-- One row per project
CREATE OR REPLACE VIEW projects AS
SELECT
    name,  -- Name of the project
    title,  -- Heading of its report
    client,  -- Who the work is for
    model,  -- Name or number of the model
    facility,  -- The tank, tunnel or computer
    start_date,  -- First day
    end_date,  -- Last day
    tags,  -- Free words to find it by
    description,  -- Free text
    report_number,  -- Printed on its report
    path,  -- Its project.toml, as last read
    spec  -- The text of its project.toml
FROM _store.projects;
