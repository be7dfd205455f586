"""Directions, LCDM's flows and the dipole in the likelihoods."""

import logging

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy import integrate, stats

import cobaya_ltb
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.geometry.off_centre.directions import angles_of, unit_vectors
from cobaya_ltb.probes import flows

from helpers import FREE, point_of, reference, saved
from made_up_sky import DIPOLE, SN, VOID, C, at, draw_flows, moduli, sample, sky_input, write_table

AWAY = at(0.2, 300, 100, 120, 0)
CENTRE = 100 * unit_vectors(120, 0)


def chi2_of(model, point):
    return {name: -2 * x for name, x in model.loglikes(point, as_dict=True)[0].items()}


def with_group(z, directions):
    """The covariance of radial velocities with ours along each axis: g(z) g(0) Psi_along n."""
    growth = flows.velocity_growth(z) * flows.velocity_growth(np.zeros(1))
    return directions * (growth * flows.correlations(flows.comoving_distance(z))[0])[:, None]


def test_the_fixed_model_against_its_integrals():
    z = np.array([0.0, 0.3, 2.0])
    cone = flrw(flows.H0, flows.OMEGA_M).cone(z=z)
    np.testing.assert_allclose(flows.comoving_distance(z), cone.r, rtol=1e-8, atol=1e-8)

    def growth(a):
        def rate(a):
            return np.sqrt(flows.OMEGA_M / a**3 + 1 - flows.OMEGA_M)

        return rate(a) * integrate.quad(lambda x: (x * rate(x)) ** -3, 0, a)[0]

    slopes = np.array([growth(a + 1e-5) - growth(a - 1e-5) for a in 1 / (1 + z)]) / 2e-5 / growth(1)
    np.testing.assert_allclose(flows.velocity_growth(z), slopes * cone.H / (1 + z) ** 2, rtol=1e-6)


def test_the_covariance_against_a_field_on_a_grid():
    rng, z = np.random.default_rng(1), np.array([0.004, 0.01, 0.012, 0.03])
    directions = unit_vectors([0, 40, 60, 200], [0, 10, -20, 30])
    boxes = (20_000, 48, (0, 0.005)), (4000, 64, (0.005, 0.035)), (600, 96, (0.035, 0.3))
    draws = [np.hstack(draw_flows(rng, z, directions, boxes, 1000)) for _ in range(8)]
    expected = flows.covariance(np.r_[z, 0, 0, 0], np.vstack([directions, np.eye(3)]))
    expected[4:, 4:] += 150**2 * np.eye(3)
    np.testing.assert_allclose(expected[4:, 4:], flows.group_variance() * np.eye(3), atol=0.1)
    found = np.array([x.T @ x / len(x) for x in draws])
    sigma = np.sqrt(expected.diagonal())
    error = np.sqrt((np.outer(sigma, sigma) ** 2 + expected**2) / 8000 + found.var(axis=0) / 8)
    assert np.abs((found.mean(axis=0) - expected) / error).max() < 4


def test_the_spherical_part_is_the_mean_over_directions():
    cosines, weights = np.polynomial.legendre.leggauss(200)
    directions = np.vstack([[0, 0, 1], np.c_[np.sqrt(1 - cosines**2), 0 * cosines, cosines]])
    whole = flows.covariance(np.r_[0.02, np.full(200, 0.035)], directions)[0, 1:] @ weights / 2
    assert flows.spherical_part(np.array([0.02, 0.035]), 0)[0, 1] == pytest.approx(whole, rel=1e-4)


def test_a_flow_moves_the_distance_as_a_slight_void_does():
    z, void, lcdm = np.array([0.02, 0.05]), lambda_void(67.5, 0.3131, 1e-3, 200), flrw(67.5, 0.3131)
    expected = void.cone(z=z).velocity * flows.log_distance_per_velocity(z)
    np.testing.assert_allclose(np.log(void.cone(z=z).D / lcdm.cone(z=z).D), expected, rtol=0.06)


@pytest.mark.parametrize("point", [AWAY, AWAY | dict.fromkeys(["centre_x", "centre_y"], 0)])
def test_supernovae_and_the_dipole_together_are_the_joint_gaussian(point, tmp_path):
    table, (z, directions) = write_table(tmp_path), sample()
    model = get_model(sky_input(table, flows=True, offset="fixed"))
    found, derived = sum(chi2_of(model, point).values()), model.loglikes(point, as_dict=True)[1]
    centre = CENTRE if point is AWAY else 1e-6 * CENTRE
    misses = np.loadtxt(table)[:, 1] - moduli(lambda_void(70, 0.3, 0.2, 300), z, directions, centre)
    group = 620 * unit_vectors(271.9, 29.6) + derived["speed"] * CENTRE / 100
    gain = 5 / np.log(10) * flows.log_distance_per_velocity(z)
    own = 0.01 * np.eye(len(z)) + np.outer(gain, gain) * flows.covariance(z, directions)
    cross = gain[:, None] * with_group(z, directions)
    joint = np.block([[own, cross], [cross.T, (296.5**2 + 150**2) * np.eye(3)]])
    both = np.append(misses, group)
    assert found == pytest.approx(both @ np.linalg.solve(joint, both), abs=5e-3)
    centred = sky_input(table, {VOID: None}, flows=True, offset="fixed")
    if point is not AWAY:  # and by the quick path of a theory without the option
        assert sum(chi2_of(get_model(centred), [0.2, 300]).values()) == pytest.approx(
            found, abs=5e-3
        )


@pytest.mark.parametrize(
    ("point", "speed", "bare", "supernovae", "dipole"),
    [
        (at(0, 300, 0, 0, 0), 0, 1439.867, 1317.420, 3.48),
        (AWAY, 229.4, 1453.97, 1326.98, 1.982),
        (at(-0.2, 200, 150, 300, 10), -180.4, 1412.29, 1315.29, 2.072),
    ],
)
def test_pantheon_plus_against_an_independent_code(point, speed, bare, supernovae, dipole):
    name, packages = "cobaya_ltb.Supernovae", str(reference("data", "cobaya_packages"))
    for has_flows, expected in ((False, bare), (True, supernovae)):
        info = sky_input("", {VOID: {"off_centre": True, "z_max": 3}})
        info["likelihood"] = {name: {"redshift": "zCMB", "flows": has_flows}, DIPOLE: None}
        model = get_model(info, packages_path=packages)
        assert chi2_of(model, point) == pytest.approx({name: expected, DIPOLE: dipole}, abs=0.06)
    assert model.loglikes(point, as_dict=True)[1]["speed"] == pytest.approx(speed, abs=0.3)


def test_cosmic_variance_is_counted_once(tmp_path):
    """Marginalising the theory's spherical flows gives back the likelihood of the whole flows."""
    table = write_table(tmp_path, lambda_void(depth=0.15, radius=200), sigma=0.02)
    whole, split = (
        get_model(sky_input(table, {FREE: {"n_modes": 0, "cosmic_variance": x}}, False, flows=True))
        for x in (False, True)
    )

    def residuals(latents):
        split.loglikes(latents)
        return split.likelihood[SN].data_points().residuals()

    origin, jacobian = (
        residuals(np.zeros(24)),
        [residuals(x) - residuals(-x) for x in 0.01 * np.eye(24)],
    )
    jacobian = np.array(jacobian) / 0.02
    precision, pull = np.eye(24) + jacobian @ jacobian.T, jacobian @ origin
    gain = pull @ np.linalg.solve(precision, pull) - np.linalg.slogdet(precision)[1]
    assert gain > -np.linalg.slogdet(precision)[1] + 3  # the lumps matter here
    assert split.loglike(np.zeros(24))[0] + gain / 2 == pytest.approx(whole.loglike({})[0], abs=0.5)


def test_equatorial_and_galactic_tables_agree_and_no_direction_gives_the_mean(tmp_path):
    rows = np.loadtxt(write_table(tmp_path))
    rows[:, 3:] = np.transpose(
        angles_of(sample()[1] @ unit_vectors([0, 90, 0], [0, 0, 90], True).T)
    )
    np.savetxt(tmp_path / "ra.txt", rows, header="z mu sigma RA DEC")
    np.savetxt(tmp_path / "none.txt", rows[:, :3])
    models = [get_model(sky_input(str(tmp_path / f"{x}.txt"))) for x in ("sky", "ra", "none")]
    found = [chi2_of(model, AWAY)[SN] for model in models]
    assert found[0] == pytest.approx(found[1]) and found[0] > found[2] + 1
    cosines, weights = np.polynomial.legendre.leggauss(20)
    mean = (
        lambda_void(70, 0.3, 0.2, 300).seen_from(100).distance(rows[:, :1], cosines) @ weights / 2
    )
    expected = 5 * np.log10(mean * (1 + rows[:, 0]) ** 2) + 25
    np.testing.assert_allclose(models[2].likelihood[SN].predict(), expected, atol=3e-5)


def test_velocities_and_distances_follow_their_directions(tmp_path):
    z, directions = (x[:60] for x in sample())
    angles, void = np.transpose(angles_of(directions)), lambda_void(70, 0.3, 0.02, 300)
    D = 10 ** (moduli(void, z, directions, CENTRE) / 5 - 5) / (1 + z) ** 2
    places = directions * flrw().cone(z=z).r[:, None] - CENTRE
    outflow = (
        70 * 0.3**0.55 / 3 * 0.02 * places * np.exp(-(places**2).sum(axis=1) / 300**2)[:, None]
    )
    np.savetxt(
        tmp_path / "v",
        np.c_[z, (outflow * directions).sum(axis=1), 1 + 0 * z, angles],
        header="z v sigma l b",
    )
    np.savetxt(tmp_path / "D", np.c_[z, D, 1e-3 * D, angles], header="z D sigma l b")
    tables = {"cobaya_ltb.Velocities": "v", "cobaya_ltb.Distances": "D"}
    info = sky_input("") | {
        "likelihood": {x: {"data_file": tmp_path / y} for x, y in tables.items()}
    }
    found = chi2_of(get_model(info), AWAY | {"void_depth": 0.02})
    assert found["cobaya_ltb.Velocities"] < 60 * 0.5**2  # km/s, in a flow of 30
    assert found["cobaya_ltb.Distances"] < 1e-2


def test_mock_flows_have_their_covariance(tmp_path):
    model = get_model(sky_input(write_table(tmp_path), flows=True, offset="fixed"))
    model.loglikes(AWAY)
    supernovae, dipole, rng = (
        model.likelihood[SN],
        model.likelihood[DIPOLE],
        np.random.default_rng(3),
    )
    (z, directions), truth = sample(), supernovae.predict()
    draws = [
        np.append(
            dipole.draw_mock(1, rng)[0] - dipole.predict(),
            supernovae.draw_mock(0.3, rng)[0] - truth,
        )
        for _ in range(300)
    ]
    gain = 5 / np.log(10) * flows.log_distance_per_velocity(z)
    own = 0.03**2 * np.eye(len(z)) + np.outer(gain, gain) * flows.covariance(z, directions)
    cross = gain[:, None] * with_group(z, directions)
    joint = np.block([[flows.group_variance() * np.eye(3), cross.T], [cross, own]])
    white = np.linalg.solve(np.linalg.cholesky(joint), np.transpose(draws))
    for part in (white[:3], white[3:20], white[20:]):
        assert stats.kstest(part.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    ("header", "change", "cause"),
    [
        ("z mu sigma ra dec", lambda x: x / [1, 1, 1, 15, 1], "hours or radians.*ra_deg"),
        ("z mu sigma ra[h] dec", lambda x: x, "decimal degrees"),
        ("z mu sigma dec ra", lambda x: x, "line .*from -90 to 90"),
        ("z mu sigma flag id", lambda x: x, "needs each point's direction"),
        (
            "z mu sigma l b",
            lambda x: np.tile(x, (40, 1)) * np.linspace(1, 1.001, 6000)[:, None] ** [1, 0, 0, 0, 0],
            "limited to 5000",
        ),
    ],
)
def test_bad_directions_are_refused(header, change, cause, tmp_path):
    np.savetxt(tmp_path / "bad.txt", change(np.loadtxt(write_table(tmp_path))), header=header)
    with pytest.raises(LoggedError, match=cause):
        get_model(sky_input(str(tmp_path / "bad.txt"), flows=True))


@pytest.mark.parametrize("n_rows", [2, 30])
def test_a_column_of_zeros_is_not_a_direction(n_rows, tmp_path):
    table = saved(tmp_path, "z mu sigma ra dec\n" + "0.05 36.7 0.1 0 0\n" * n_rows)
    assert get_model(sky_input(table, flows=False)).likelihood[SN].directions is None
    with pytest.raises(LoggedError, match="needs each point's direction"):
        get_model(sky_input(table, flows=True))


def test_union3_has_no_directions():
    likelihood = {"cobaya_ltb.Supernovae": {"dataset": "union3", "flows": True}}
    info = {"theory": {FREE: None}, "likelihood": likelihood}
    with pytest.raises(LoggedError, match="needs each point's direction"):
        get_model(info | {"packages_path": str(reference("data/cobaya_packages"))})


def test_without_the_options_directions_are_not_read(tmp_path):
    table = saved(
        tmp_path, "z mu sigma ra dec\n0.1 38.3 0.1 12:30:00 +400\n0.5 42.3 0.1 01:00:00 0\n"
    )
    assert get_model(sky_input(table, {VOID: None})).likelihood[SN].directions is None
    with pytest.raises(LoggedError, match="decimal degrees"):
        get_model(sky_input(table))


def test_warnings_name_the_frame_and_the_flows(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        get_model(sky_input(write_table(tmp_path), flows=True))
        assert not caplog.text
        get_model(sky_input(write_table(tmp_path, header="zHD mu sigma l b")))
    assert "zCMB" in caplog.text and "Without 'flows'" in caplog.text


def test_flows_are_refused_beside_cosmic_variance_off_the_centre(tmp_path):
    theory = {FREE: {"off_centre": True, "cosmic_variance": True}}
    with pytest.raises(LoggedError, match=r"twice. Remove 'cosmic_variance'"):
        get_model(sky_input(write_table(tmp_path), theory, flows=True))


class Own(cobaya_ltb.SpacetimeTheory):
    params = {"depth": 0.2}  # noqa: RUF012
    simultaneous_bang = True

    def solve(self, depth):
        return lambda_void(70, 0.3, depth, 300, self.z_max)


def test_a_users_theory_and_likelihood_get_the_view(caplog):
    def towards_the_pole(_self):
        view = _self.provider.get_view()
        return float(view.distance_in_cmb_frame(0.05, view.towards_centre @ unit_vectors(0, 90)))

    def blind(_self):
        return _self.provider.get_spacetime().t0

    likelihood = {
        "own": {"external": towards_the_pole, "requires": "view"},
        "blind": {"external": blind, "requires": "spacetime"},
    }
    info = {"theory": {"mine": {"external": Own, "off_centre": True}}, "likelihood": likelihood}
    model = get_model(info | {"params": {"centre_x": {"prior": {"dist": "norm", "scale": 50}}}})
    assert [pdf.std() for pdf in model.prior.pdf] == [50, 300, 300]
    (found, _), derived = model.loglikes([0, 60, 80])
    view = lambda_void(70, 0.3, 0.2, 300).seen_from(100)
    own = 1.05 * (1 + 0.8 * view.speed / C)
    assert found == pytest.approx(view.distance(own - 1, 0.8) * own / 1.05, rel=2e-5)
    derived = dict(zip(model.parameterization.derived_params(), derived, strict=True))
    expected = {"offset": 100, "centre_l": 90, "centre_b": 53.130, "speed": view.speed}
    expected["H0"] = (C * 1e-4 / view.distance(1e-4, [3**-0.5, -(3**-0.5)])).mean()
    z = np.geomspace(0.023, 0.15, 201)[1::2]
    cosines, weights = np.polynomial.legendre.leggauss(12)
    D_L = (1 + z) ** 2 * (view.distance(z[:, None], cosines) @ weights) / 2
    expected["H0_ladder"] = stats.gmean(C * z / D_L * (1 + 0.775 * z - 1.6425 / 6 * z * z))
    assert derived["H0_ladder"] == pytest.approx(expected["H0_ladder"], rel=3e-5)
    assert {x: derived[x] for x in expected} == pytest.approx(expected, rel=1e-3)
    assert "blind reads the spacetime" in caplog.text and "own reads" not in caplog.text
    with pytest.raises(LoggedError, match=r"last shell.*raise z_max"):
        model.loglikes([0, 0, 9000])


@pytest.mark.parametrize("theory", ["FreeProfile", "LTB", "DarkEnergy"])
def test_a_slight_offset_changes_no_probe(theory):
    names = ["Union21", "Chronometers", "BAO", "CMB"] + ["KSZ", "Velocities"] * (theory != "LTB")
    found = []
    for off_centre in (False, True):
        options = {"off_centre": off_centre, "z_max": 3, "t_star": None}
        likelihood = dict.fromkeys(f"cobaya_ltb.{x}" for x in names)
        model = get_model({"theory": {f"cobaya_ltb.{theory}": options}, "likelihood": likelihood})
        point = point_of(model, 1, centre_x=0.01, centre_y=0, centre_z=0, w=-0.9, wa=0, omlh2=0.33)
        chi2, derived = model.loglikes(
            {x: y / (1 + 9 * x.startswith("xi")) for x, y in point.items()}, as_dict=True
        )
        found.append(
            chi2 | {x: derived[x] for x in {"H0", "omegam", "H0_ladder", "rdrag"} & {*derived}}
        )
    # An error of twice the rays' tolerance is 0.016 sigma of theta_star, which is 2 sigma off here.
    assert found[1] == pytest.approx(found[0], rel=2e-3, abs=0.03)


def test_what_has_no_meaning_off_the_centre_is_refused(tmp_path):
    table = saved(tmp_path, "z drift sigma\n1 0.01 0.01\n")
    info = sky_input("") | {"likelihood": {"cobaya_ltb.RedshiftDrift": {"data_file": table}}}
    with pytest.raises(LoggedError, match=r"redshift_drift.*'off_centre'"):
        get_model(info)
