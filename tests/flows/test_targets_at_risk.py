from support.messy import CONFIG, messy_project


def test_a_run_tells_of_a_target_once_when_it_becomes_likely_to_be_missed(tmp_path):
    project = messy_project(tmp_path)

    def told(values):
        project.configure(CONFIG + f'[[targets]]\nname = "all"\nvalues = {{ {values} }}')
        return [finding.message for finding in project.run().findings if finding.code == "target_at_risk"]

    [first] = told("2024 = 9000, 2025 = 1")
    assert "in 2025 under no_renewal" in first
    assert told("2024 = 9000, 2025 = 1") == []
    [second] = told("2024 = 1, 2025 = 1")
    assert "in 2024 under no_renewal" in second and "2025" not in second
    timeline = project.rows("SELECT series, list(year ORDER BY year) FROM target_timeline GROUP BY 1")
    assert dict(timeline) == {
        "measured": [2021, 2023],
        **dict.fromkeys(("target", "no_renewal", "current_practice", "renew"), [2024, 2025]),  # noqa: RUF024
    }
