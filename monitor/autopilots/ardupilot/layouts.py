"""ArduCopter's rotor layouts, by FRAME_CLASS and FRAME_TYPE, written as in `models.frames`."""

# Values of FRAME_CLASS
QUAD, HEXA, OCTA, OCTAQUAD, Y6, TRI, DODECAHEXA, DECA = 1, 2, 3, 4, 5, 7, 12, 14
ROTOR_COUNTS = {QUAD: 4, HEXA: 6, OCTA: 8, OCTAQUAD: 8, Y6: 6, DODECAHEXA: 12, DECA: 10}

# Values of FRAME_TYPE
_PLUS, _X, _V, _H, _PLUS_REVERSED, _Y6B, _Y6F = 0, 1, 2, 3, 6, 10, 11
_BETAFLIGHT, _DJI, _CLOCKWISE, _I, _BETAFLIGHT_REVERSED = 12, 13, 14, 15, 18

_Y6A = "56ccw -56cw -56ccw 180cw 56cw 180ccw"
_DECA_X = "18ccw 54cw 90ccw 126cw 162ccw -162cw -126ccw -90cw -54ccw -18cw"

# V-tails, A-tails and frames without yaw torque steer by tilted rotors, which this cannot express.
LAYOUTS = {
    (QUAD, _PLUS): "quad-plus",
    (QUAD, _X): "quad-x",
    (QUAD, _V): "quad-x",  # it differs only in the mixer's yaw gains
    (QUAD, _H): "45cw -135cw -45ccw 135ccw",
    (QUAD, _PLUS_REVERSED): "90cw -90cw 0ccw 180ccw",
    (QUAD, _BETAFLIGHT): "135cw 45ccw -135ccw -45cw",
    (QUAD, _DJI): "45ccw -45cw -135ccw 135cw",
    (QUAD, _CLOCKWISE): "45ccw 135cw -135ccw -45cw",
    (QUAD, _BETAFLIGHT_REVERSED): "135ccw 45cw -135cw -45ccw",
    (HEXA, _PLUS): "hexa-plus",
    (HEXA, _X): "hexa-x",
    (HEXA, _H): "90cw -90ccw -45cw 135ccw 45ccw -135cw",
    (HEXA, _DJI): "30ccw -30cw -90ccw -150cw 150ccw 90cw",
    (HEXA, _CLOCKWISE): "30ccw 90cw 150ccw -150cw -90ccw -30cw",
    (OCTA, _PLUS): "octo-plus",
    (OCTA, _X): "octo-x",
    (OCTA, _V): "-68cw 116cw -116ccw 153ccw -45ccw 68ccw 45cw -153cw",
    (OCTA, _H): "45cw -135cw 72ccw 135ccw -45ccw -108ccw -72cw 108cw",
    (OCTA, _I): "-162cw 18cw -135ccw -18ccw 162ccw 45ccw 135cw -45cw",
    (OCTA, _DJI): "22.5ccw -22.5cw -67.5ccw -112.5cw -157.5ccw 157.5cw 112.5ccw 67.5cw",
    (OCTA, _CLOCKWISE): "22.5ccw 67.5cw 112.5ccw 157.5cw -157.5ccw -112.5cw -67.5ccw -22.5cw",
    (OCTAQUAD, _PLUS): "0ccw -90cw 180ccw 90cw -90ccw 0cw 90ccw 180cw",
    (OCTAQUAD, _X): "45ccw -45cw -135ccw 135cw -45ccw 45cw 135ccw -135cw",
    (OCTAQUAD, _V): "45ccw -45cw -135ccw 135cw -45ccw 45cw 135ccw -135cw",
    (OCTAQUAD, _H): "45cw -45ccw -135cw 135ccw -45cw 45ccw 135cw -135ccw",
    (OCTAQUAD, _CLOCKWISE): "45ccw 45cw 135cw 135ccw -135ccw -135cw -45cw -45ccw",
    (OCTAQUAD, _BETAFLIGHT): "135cw 45ccw -135ccw -45cw 135ccw 45cw -135cw -45ccw",
    (OCTAQUAD, _BETAFLIGHT_REVERSED): "135ccw 45cw -135cw -45ccw 135cw 45ccw -135ccw -45cw",
    (Y6, _PLUS): _Y6A,
    (Y6, _X): _Y6A,
    (Y6, _Y6B): "63cw 63ccw 180cw 180ccw -63cw -63ccw",
    (Y6, _Y6F): "180ccw 63ccw -63ccw 180cw 63cw -63cw",
    (
        DODECAHEXA,
        _PLUS,
    ): "0ccw 0cw 60cw 60ccw 120ccw 120cw 180cw 180ccw -120ccw -120cw -60cw -60ccw",
    (DODECAHEXA, _X): "30ccw 30cw 90cw 90ccw 150ccw 150cw -150cw -150ccw -90ccw -90cw -30cw -30ccw",
    (DECA, _PLUS): "0ccw 36cw 72ccw 108cw 144ccw 180cw -144ccw -108cw -72ccw -36cw",
    (DECA, _X): _DECA_X,
    (DECA, _CLOCKWISE): _DECA_X,
}
